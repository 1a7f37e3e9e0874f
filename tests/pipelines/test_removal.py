import itertools
import shutil
import threading
from pathlib import Path

import pytest
from click.testing import CliRunner

import lastro
from assets.graph import all_steps
from lastro.cli import main
from pipelines.instance import add_partitions, open_instance
from warehouse.store.layout import Partition, Warehouse

pytestmark = pytest.mark.slow


def traces(warehouse, name):
    return [path for path in warehouse.rglob(f"{name}*") if "locks" not in path.parts]


def test_removal_says_what_will_go_and_asks_first(
    tmp_path, flat_study, command, query, common_warehouse
):
    def answer(reply, *options):
        arguments = ["remove", "asked", *options, "--warehouse", str(common_warehouse)]
        return CliRunner().invoke(main, arguments, input=reply)

    def years():
        stored = "SELECT DISTINCT year FROM history.spot_prices WHERE study = 'asked' ORDER BY 1"
        return [year for (year,) in query(common_warehouse, stored)]

    command("run", study := flat_study(tmp_path / "asked", years=[2030, 2031]))
    for reply in ("n\n", "\n", ""):
        refused = answer(reply)
        assert (
            refused.exit_code == 1
            and f"asked 2031: {1 + len(all_steps())} vintages" in refused.stderr
        )
    for wrong in [("askd",), ("*",), ("..",), ("_",), ("asked", "--year", 2032)]:
        assert command("remove", *wrong, "--yes").exit_code == 2
    assert years() == [2030, 2031]

    agreed = answer("y\n", "--year", "2031")
    assert agreed.exit_code == 0 and "asked 2030" not in agreed.stderr
    assert years() == [2030]
    assert lastro.remove("asked", warehouse=common_warehouse) == [2030]
    assert years() == traces(common_warehouse, "asked") == []
    assert command("status", "asked").exit_code == 2
    assert (study / "prices.csv").exists()


def test_removal_waits_for_a_run_and_leaves_dagster_no_partition(
    tmp_path, flat_study, command, common_warehouse, capsys, wait_for
):
    command("run", flat_study(tmp_path / "busy"))
    warehouse = Warehouse(common_warehouse)
    removal = threading.Thread(
        target=lastro.remove, args=["busy"], kwargs={"warehouse": common_warehouse}
    )
    with open_instance(warehouse) as instance:
        add_partitions(warehouse, instance, ["busy", "other"])
        with warehouse.partition_lock(Partition("busy", 2030)):
            removal.start()
            wait_for(lambda: "Waiting" in capsys.readouterr().err)
            assert warehouse.years_of("busy") == [2030]
        removal.join()
        assert instance.get_dynamic_partitions("study") == ["other"]
    assert traces(common_warehouse, "busy") == []


def test_a_removal_cut_short_anywhere_leaves_nothing_current_and_can_be_finished(
    tmp_path, flat_study, command, common_warehouse, monkeypatch
):
    """It changes results only by renames, so these are all the states that a kill can leave."""
    for value in (1, 2):
        command("run", flat_study(tmp_path / "cut", value))
    rename = Path.rename
    for allowed in itertools.count(1):
        root, renames = tmp_path / str(allowed), itertools.count()
        shutil.copytree(common_warehouse / "studies", root / "studies")
        shutil.copy(common_warehouse / "format.json", root)
        for folder in common_warehouse.glob("results/*/cut"):
            shutil.copytree(folder, root / folder.relative_to(common_warehouse))

        def dying(source, target, renames=renames, allowed=allowed):
            if next(renames) == allowed:
                raise SystemExit
            return rename(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "rename", dying)
            try:
                lastro.remove("cut", warehouse=root)
                break
            except SystemExit:
                pass
        statuses = set(lastro.status("cut", warehouse=root)["status"])
        assert "current" not in statuses
        assert "stale" in statuses or not list(root.glob("results/spot_prices/cut/*/*"))
        lastro.remove("cut", warehouse=root)
        assert traces(root, "cut") == []
    assert allowed > 14
