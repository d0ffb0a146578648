"""The view: engineered observations, actions and rewards for deep RL, as `AssortInvRL-v0`.

The view is frozen as v0. It has estimators of its own, and does not use those in
`assortment_gym.estimation`, because saved models fix its numbers: a trained network only works on
the inputs that it was trained on. The agents' estimators are free to improve, and these are not.
To change any number here, even by the order of a sum, needs a new version of the id and a new
format of model files.

`AssortInv-v0` shows counts that grow without bound, and asks for whole stock levels. In each cycle
the view turns those counts into an estimate of each product's demand, and expresses everything
relative to that estimate:

    counts -> attractions and demands -> features, and the meaning of an action in [-1, 1]

| module | job |
|---|---|
| `wrappers` | the Gymnasium wrappers |
| `encoder` | runs the steps above for one env or a batch; the formula of the reward |
| `estimates` | attractions and demands from the counts of sales and no-purchases |
| `features` | the formula of each column of the observation, which has a row for each product |
| `action_scaling` | the formula from an action to stock levels |
| `censored_demand` | infers the counts where an agent sees only its sales |
| `changing_demand` | keeps the counts under features, turnover, drift or traffic |
| `feature_prior` | the regression that gives `changing_demand` its prior |
| `arrays` | the layout of the arrays that the compiled kernels share |

The formulas in these modules use the following symbols. The first three rows are for the whole
shop, and the others are for one product.

| symbol | meaning |
|---|---|
| N | the number of products |
| m | the mean number of customers in a cycle, before any traffic factor |
| r* | the profit per customer of the best assortment, by the estimates |
| k, n | the product's sales, and the no-purchases while it was in stock |
| v | its estimated attraction, or MNL preference weight |
| d, sd | the estimated mean and standard deviation of its demand in a cycle |
| L | its lead time |

A *traffic factor* multiplies m in one cycle, as for a day of the week. A product's *position* is
its units on hand plus on order, and its *top level* is the highest position that the env allows.
*Features* are the view's observation, except in `feature_prior` and `changing_demand`. There they
are the product features that an env may show, on which the attractions depend.

Terms such as `1e-9` and `1e-300` in a denominator only prevent a division by zero.
docs/methods/view.md explains the formulas, and "The view" in docs/guides/train.md is the user's
guide.
"""
