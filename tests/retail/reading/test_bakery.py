import numpy as np

from assortment_gym.data import example_shop, read_catalogue, read_log


def test_example_files_say_that_they_are_made_up():
    for path in example_shop():
        assert path.read_text(encoding="utf-8").startswith("A made-up bakery")


def test_example_sales_are_what_the_example_attractions_predict():
    catalogue_path, log_path = example_shop()
    catalogue, log = read_catalogue(catalogue_path), read_log(log_path)
    weights = np.ones(len(log.names) + 1)  # the last one, at index -1, is no purchase
    weights[catalogue.positions_in(log)] = catalogue.attractions

    observed, expected = np.zeros((2, len(weights)))
    for assortment, choices in log.counts.items():
        options = [*assortment, -1]
        expected[options] += sum(choices.values()) * weights[options] / weights[options].sum()
        observed[list(choices)] += list(choices.values())

    assert "Crème brûlée" in catalogue.names
    assert len(log.counts) > 1
    assert observed.sum() == 2000
    assert np.all(np.abs(observed - expected) < 3 * np.sqrt(expected))
