from assortment_gym.cli.tables import print_agents, print_table


def test_long_table_is_laid_out_as_a_short_one_is(capsys):
    rows = [("寿司", 1.5, None), ("[red]\x1b", 1234.0, 7)]
    print_table("Title", ("name", "amount", "n"), rows, decimals=2)
    title, header, _, *short = capsys.readouterr().out.splitlines()
    print_table("Title", ("name", "amount", "n"), rows * 200, decimals=2)
    long = capsys.readouterr().out.splitlines()
    assert (long[:2], long[3:]) == ([title, header], short * 200)


def test_long_label_is_spelled_out_below_the_table(capsys):
    print_agents("Title", ("agent", "n"), [("a" * 79 + "z", 1), ("short", 2)])
    *table, note = capsys.readouterr().out.splitlines()
    assert max(map(len, table)) < 30
    assert table[3].startswith("aaaaaaaa…aaaaaaz [1]")
    assert note == "[1] " + "a" * 79 + "z"
