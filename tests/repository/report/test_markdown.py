import re

from octquant_cli.repository.reasons import Reason

from .runs import ODD_NAMES, failure, left, result, write


def test_names_stay_text():
    text, _ = write("r.md", [result(name) for name in [*ODD_NAMES, "`e``.png", " f.png"]])
    assert re.findall(r"^\| (.*) \| 4.0 kB \| 1.0 kB \| 75% \| 86.0 \| 0.50 \|$", text, re.M) == [
        "`</script><b>a&amp;'\".png`",
        r"``-$(b) [1]* `\|\\|.png``",
        r"`c\n\x7f\!@x.png`",
        r"`d\xff.png`",
        "``` `e``.png ```",
        "`  f.png `",
    ]


def test_a_large_run_fits_in_a_comment_and_counts_the_rest():
    names = [f"{'é' * 60}/{number}.png" for number in range(400)]
    entries = [result(name, warnings=("lost",)) for name in names]
    entries += [left(name, reason) for name in names[:9] for reason in Reason]
    text, _ = write("r.md", [*entries, *map(failure, names)], settings={"exclude": "x" * 70_000})
    assert text.startswith("<!-- octquant")
    assert 45_000 < len(text.encode()) < 60_000
    table = text.split("#### Results")[1].split("####")[0]
    assert table.count(".png") + int(re.search(r"And (\d+) more", table)[1]) == 400
