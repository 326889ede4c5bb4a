import pytest

from footlift.control.tasks.trainer import learn_in_a_process
from footlift.protocol import messages
from tests.screen.desk import Desk
from tests.support.bench import Bench, never_learn
from tests.support.benches import model_bytes, passed, store_model


@pytest.fixture
def desk(tmp_path, request):
    with Bench(
        tmp_path / "unit",
        learn=learn_in_a_process if request.node.get_closest_marker("slow") else never_learn,
    ) as bench:
        yield Desk(bench)


@pytest.fixture
def ready(desk):
    """With a patient, a model and a comfort maximum, and the fit check taken as passed."""
    bench = desk.bench
    bench.ask(messages.SelectPatient("P1"))
    bench.ask(messages.ActivateModel(store_model(bench.folder, model_bytes("graded")).id))
    bench.ask(messages.ChangeSettings({"side": "left", "dorsiflexion.max_ma": 30}))
    passed(bench)
    desk.wait(1)
    return desk


@pytest.fixture
def exercising(ready):
    ready.bench.arm()
    ready.tap("Exercise", "Free exercise", "Start")
    return ready
