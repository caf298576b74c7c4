"""The library commands say a thing once, however many classes it holds for."""

from support import HEADER, assert_mentions, cli, reference, write

NAMES = [f"type {number}" for number in range(40)]


def library(rows):
    return write("l.csv", HEADER + "".join(rows.format(name) for name in NAMES))


def test_like_warnings_take_one_line():
    crossing = library("{0},PGA,g,minor,0.2,0.3,0.5\n{0},PGA,g,major,0.3,0.8,0.1\n")
    first, second = cli("library", "check", crossing).stderr.splitlines()
    assert_mentions(first, "lower for a worse state", "40 classes", '"type 1"')
    assert_mentions(second, "cross at 0.157", "40 classes")
    assert len(cli("library", "check", crossing, "--all").stderr.splitlines()) == 80


def test_loss_ratios_are_missed_only_where_other_classes_have_them():
    without = library("{0},PGA,g,minor,0.2,0.5,\n")
    exported = cli("library", "export", without, "--out", "f.xml")
    assert_mentions(exported.stderr.splitlines()[0], "type_0", "39 more")
    for name in (without, "f.xml"):
        checked = cli("library", "check", name)
        assert checked.stderr == ""
        assert "--consequences" in checked.stdout
    mixed = write("m.csv", HEADER + "A,PGA,g,minor,0.2,0.5,\nB,PGA,g,minor,0.2,0.5,1\n")
    assert '"A" has no loss_ratio' in cli("library", "check", mixed).stderr


def test_many_faulty_classes_are_counted():
    result = cli("library", "check", library("{0},PGA,furlongs,minor,0.2,0.5,1\n"))
    assert (result.exit_code, result.stderr.count("furlongs")) == (2, 10)
    assert "30 more classes" in result.stderr


def test_esrm20_is_checked_in_a_few_lines():
    result = cli("library", "check", reference("libraries/fragility_ESRM20_ShakeMap_IM.xml"))
    assert "511 classes" in result.stdout
    assert len(result.stderr.splitlines()) <= 2
