from assortment_gym.agents.rl.recipes import RECIPES


def test_default_training_shrinks_as_the_catalogue_grows():
    recipes = [RECIPES["ppo"].for_products(products) for products in (5, 20, 200, 10_000)]
    assert [recipe.envs for recipe in recipes] == [512, 128, 16, 8]
    assert [recipe.steps for recipe in recipes] == [2_000_000, 1_000_000, 353_000, 7_000]
    assert [recipe.credits_products for recipe in recipes] == [False, False, True, True]
