"""`lastro ui` with Dagster's real daemon: the sensor, a schedule and Dagster's own backfills."""

import http.client
import json
import os
import signal
import socket
from contextlib import closing
from pathlib import Path

import dagster as dg
import pytest

import lastro
from assets.definitions import INGEST_STEP
from assets.graph import all_steps
from data_checks.results.tables import TABLES_MATCH
from pipelines.instance import open_instance
from pipelines.run.registry import register_study
from warehouse.store.layout import Warehouse
from warehouse.study.study_file import load_study

pytestmark = pytest.mark.slow

BACKFILL = """
mutation($request: LaunchBackfillParams!) {
  launchPartitionBackfill(backfillParams: $request) {
    ... on LaunchBackfillSuccess { backfillId }
    ... on PythonError { message }
  }
}
"""
REPOSITORY = {"repositoryName": "__repository__", "repositoryLocationName": "lastro"}
WORKSPACE = Path(__file__).parents[3] / "workspace.yaml"


@pytest.fixture
def ui(tmp_path, spawn, free_port, wait_for):
    """Serves the folder `studies`, which starts empty. Gives the instance and the port."""
    (tmp_path / "studies").mkdir()
    port, warehouse = free_port(), tmp_path / "data"
    server = spawn(
        "lastro", "ui", "studies", "--settle", 2, "--port", port, "--warehouse", warehouse
    )
    wait_for(lambda: is_listening(port) or server.poll())
    assert server.poll() is None, server.log.read_text()
    with open_instance(Warehouse.at(warehouse)) as instance:
        yield instance, port
    server.send_signal(signal.SIGTERM)
    assert server.wait(120) == 0
    wait_for(lambda: not is_listening(port), seconds=30)


@pytest.fixture
def dagster_dev(tmp_path, spawn, free_port, wait_for, flat_study):
    """`dagster dev -w workspace.yaml` as the manual gives it, once the study `earlier` has run."""
    port, warehouse = free_port(), tmp_path / "data"
    lastro.run(flat_study(tmp_path / "earlier"), warehouse=warehouse)
    server = spawn(
        *("dagster", "dev", "-w", WORKSPACE, "--host", "127.0.0.1", "--port", port),
        LASTRO_WAREHOUSE=str(warehouse),
        DAGSTER_HOME=str(warehouse / "dagster"),
    )
    wait_for(lambda: is_listening(port) or server.poll())
    assert server.poll() is None, server.log.read_text()
    with open_instance(Warehouse.at(warehouse)) as instance:
        yield instance, port


def ask(port, query, **variables):
    body = json.dumps({"query": query, "variables": variables})
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=120)) as connection:
        connection.request("POST", "/graphql", body, {"Content-Type": "application/json"})
        return json.load(connection.getresponse())


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def finished(instance, tag, value):
    """The partition and status of each finished run with the tag, oldest first."""
    runs = reversed(instance.get_runs(dg.RunsFilter(tags={f"dagster/{tag}": value})))
    return [(run.tags["dagster/partition"], run.status.value) for run in runs if run.is_finished]


def test_the_daemon_fires_the_sensor_and_a_schedule(tmp_path, ui, flat_study, wait_for, query):
    (instance, _), studies, warehouse = ui, tmp_path / "studies", tmp_path / "data"

    def sensed(count):
        wait_for(lambda: len(finished(instance, "sensor_name", "study_files")) >= count, every=1)
        return finished(instance, "sensor_name", "study_files")[-1]

    (studies / "broken.yaml").write_text("name: [")
    flat_study(studies / "plan", 1)
    wait_for(lambda: list(warehouse.glob("locks/partitions/plan/*")))
    (run,) = instance.get_runs()
    events = [entry.dagster_event for entry in instance.all_logs(run.run_id) if entry.dagster_event]
    os.kill(next(e.pid for e in events if e.event_type_value == "PIPELINE_START"), signal.SIGKILL)
    assert sensed(2) == ("plan|2030", "SUCCESS")
    assert instance.get_run_by_id(run.run_id).is_failure

    flat_study(studies / "plan", 2)
    assert sensed(3) == ("plan|2030", "SUCCESS")
    # Known to the warehouse and not watched, so that only its schedule runs it.
    timed = flat_study(
        tmp_path / "timed", years=[2030, 2031], schedule="* * * * *", timezone="America/Sao_Paulo"
    )
    register_study(Warehouse.at(warehouse), load_study(timed))
    both = {("timed|2030", "SUCCESS"), ("timed|2031", "SUCCESS")}
    wait_for(lambda: both <= set(finished(instance, "schedule_name", "run_timed")), every=1)
    flat_study(timed, years=[2030, 2031])
    vintages = """SELECT min(price) FROM history.spot_prices WHERE study = 'plan'
        GROUP BY vintage ORDER BY vintage"""
    assert query(warehouse, vintages) == [(1,), (2,)]

    flat_study(studies / "plan", 3, yeers=[2030])
    assert sensed(4) == ("plan|2030", "FAILURE")
    status = "SELECT status FROM step_status WHERE study = 'plan' AND step = 'spot_prices'"
    assert query(warehouse, status) == [("stale",)]


def test_dagster_dev_sees_the_partitions_and_backfills_them(
    tmp_path, dagster_dev, flat_study, chained_study, wait_for, query
):
    (instance, port), warehouse = dagster_dev, Warehouse.at(tmp_path / "data")
    nodes = ask(port, "{ assetNodes { partitionStats { numMaterialized } } }")["data"]["assetNodes"]
    counts = [node["partitionStats"]["numMaterialized"] for node in nodes if node["partitionStats"]]
    assert counts == [1] * (2 + len(all_steps()))

    def backfill(study, years, **target):
        register_study(warehouse, loaded := load_study(study))
        instance.add_dynamic_partitions("study", [loaded.name])
        request = target | {"partitionNames": [f"{loaded.name}|{year}" for year in years]}
        answer = ask(port, BACKFILL, request=request)
        assert "backfillId" in answer.get("data", {}).get("launchPartitionBackfill", {}), answer
        return answer["data"]["launchPartitionBackfill"]["backfillId"]

    def outcome(backfill_id):
        def is_over():
            return instance.get_backfill(backfill_id).status.value.startswith(("COMPLETED", "FAIL"))

        wait_for(is_over, seconds=600, every=1)
        return set(finished(instance, "backfill", backfill_id))

    job = {"partitionSetName": "run_study_partition_set", "repositorySelector": REPOSITORY}
    assets = [{"path": [name]} for name in (INGEST_STEP, "validated_inputs", *all_steps())]
    flat = flat_study(tmp_path / "flat", years=[2030, 2032])
    # The later year is asked for first, and `flat` has no prices for 2031.
    chained = backfill(
        chained_study(tmp_path / "chained", [2030, 2035]), [2035, 2030], selector=job
    )
    gapped = backfill(flat, [2030, 2031, 2032], assetSelection=assets)

    assert outcome(chained) == {("chained|2030", "SUCCESS"), ("chained|2035", "SUCCESS")}
    assert outcome(gapped) >= {("flat|2031", "FAILURE"), ("flat|2032", "SUCCESS")}
    # `flat` does not list 2031, so that failure is Dagster's alone to show.
    unfinished = "FROM step_status WHERE status NOT IN ('current', 'left_out')"
    assert query(warehouse.root, unfinished) == []
    scored = "SELECT year FROM hindcast_scores WHERE study = 'flat' ORDER BY 1"
    assert query(warehouse.root, scored) == [(2030,), (2032,)]

    def as_shown(study):
        """The left-out dispatch, with its checks."""
        asset, key = dg.AssetKey("dispatch"), f"{study}|2030"
        of_partition = dg.AssetRecordsFilter(asset, asset_partitions=[key])
        (record,) = instance.fetch_materializations(of_partition, limit=5).records
        event = record.asset_materialization
        checks = {
            (found.check_name, found.passed, found.description)
            for check in (TABLES_MATCH, *all_steps()["dispatch"].checks)
            for run in instance.event_log_storage.get_asset_check_execution_history(
                dg.AssetCheckKey(asset, check.name), limit=20
            )
            if isinstance(found := run.evaluation, dg.AssetCheckEvaluation)
            and found.partition == key
        }
        versions = [event.tags[f"dagster/{kind}_version"] for kind in ("code", "data")]
        return event.metadata, versions, checks

    assert as_shown("earlier") == as_shown("flat")
    assert len(as_shown("earlier")[2]) == 7
