import runpy
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "scripts" / "make_brazil_example.py"


def test_the_bundled_tables_are_what_the_script_writes(tmp_path):
    script = runpy.run_path(str(SCRIPT))
    script["write_example"](tmp_path)

    def tables(folder):
        return {file.name: file.read_text() for file in folder.glob("*.csv")}

    assert tables(tmp_path) == tables(script["EXAMPLE_FOLDER"]) != {}
