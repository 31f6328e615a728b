def test_the_demo_shows_each_method_and_says_that_its_data_are_simulated(command_line):
    code, output, _ = command_line("demo")
    assert code == 0
    assert "simulated" in output.splitlines()[0]
    for words in ("relative efficiency", "abundance", "hook", "trawl"):
        assert words in output.lower()


def test_help_describes_each_command_in_full(command_line):
    assert "..." not in command_line("--help")[1].partition("Commands:")[2]
