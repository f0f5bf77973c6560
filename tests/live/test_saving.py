"""Saving, restoring, pickling and copying `netsim.Memory`."""

import contextlib
import copy
import json
import os
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.live import saved
from tests.helpers import flows

SMALL = flows(
    network={"slices": 3, "capacity": 15.5, "slot": 0.001},
    flows={"rates": {"voice": 1, "video": 6}, "background": 0.1, "reward": [1, 9], "patience": 0.02},
)
LARGE = flows(network={"capacity": [900, 700], "slot": 0.0001}, flows={"rates": {"voice": 0.1, "video": 5}})


def started(policy, scenario=SMALL):
    with warnings.catch_warnings(action="ignore"):  # of keys that this policy does not read
        return netsim.Memory(scenario, {"controller.policy": policy}, seed=3)


def use(live, steps, loads=(3, 8, 12)):
    """Return all that the controller says while it is given counts and requests."""
    rng, said, slices = np.random.default_rng(steps.start), [], len(loads)
    for step in steps:
        live.observe(step % slices, rng.poisson(5 * loads[step % slices]), step / 10, slots=5)
        request = live.request(["voice", "video"][step % 2], step / 10)
        while request.decision is None:
            said.append(request.ask())
            request.tell(said[-1], rng.poisson(loads[said[-1]]))
        said += [request.decision, live.next_poll()]
    return [*said, live.loads(steps.stop).to_numpy().tolist()]


@pytest.mark.parametrize("policy", saved.POLICIES)
@pytest.mark.parametrize(
    ("scenario", "loads", "before"), [(SMALL, (3, 8, 12), 0), (SMALL, (3, 8, 12), 60), (LARGE, (890, 680), 30)]
)
def test_a_restored_or_copied_controller_goes_on_exactly_as_the_original(policy, scenario, loads, before, tmp_path):
    live = started(policy, scenario)
    use(live, range(before), loads)
    live.save(tmp_path / "live")
    twins = [netsim.Memory.load(tmp_path / "live"), pickle.loads(pickle.dumps(live)), copy.deepcopy(live)]
    expected = use(live, range(before, before + 40), loads)
    assert [use(twin, range(before, before + 40), loads) for twin in twins] == [expected] * 3
    assert list(tmp_path.iterdir()) == [tmp_path / "live"]


@pytest.mark.parametrize("policy", ["memory", "priced"])
def test_an_open_request_counts_as_cancelled_in_a_copy(policy):
    live = started(policy)
    request = live.request("video", 0)
    request.tell(0, 9)
    twin, copied_request = copy.deepcopy((live, request))
    assert (request.decision, copied_request.decision) == (None, netsim.Decision("abandoned", None, 1))
    request.cancel()
    assert use(twin, range(20)) == use(live, range(20))


@pytest.mark.parametrize("policy", ["memory", "priced", "polling"])
def test_a_controller_saved_in_format_1_still_opens(policy):
    """These files are never written again. Each has seen loads of 14 and 3 on slices of 15.5, up to time 100."""
    live = netsim.Memory.load(Path(__file__).parent / "format-1" / f"{policy}.json")
    assert live.loads(100).estimate.tolist() == pytest.approx([14, 3], abs=1)
    assert live.request("video", 100).decision == netsim.Decision("admit", 1, 0)
    assert (live.next_poll() is not None) == (policy == "polling")
    with pytest.raises(netsim.InputError, match="before the last"):
        live.request("video", 99)


@pytest.fixture(scope="module")
def data():
    live = started("memory")
    use(live, range(5))
    return live.__getstate__()


@given(position=st.floats(0, 0.999), is_cut=st.booleans())
def test_any_damage_to_the_file_is_noticed(data, tmp_path_factory, position, is_cut):
    path, at = tmp_path_factory.getbasetemp() / "damaged.json", int(position * len(data))
    path.write_bytes(data[:at] if is_cut else data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
    with contextlib.suppress(netsim.InputError):  # the last digit of a float can change and still give that float
        assert netsim.Memory.load(path).__getstate__() == data


@pytest.mark.parametrize(
    ("name", "value"),
    [("slices.used_to", [10**6] * 3), ("slices.open_from", [-1] * 3), ("cells.mass", [[1.0]]), ("clock.now", None)],
)
def test_a_belief_that_does_not_fit_its_network_is_refused_despite_its_checksum(data, tmp_path, name, value):
    stored = saved.decode(data, "")
    saved.write(tmp_path / "odd", stored._replace(state=stored.state | {name: value}))
    with pytest.raises(netsim.InputError, match="odd: is damaged"):
        netsim.Memory.load(tmp_path / "odd")


def test_other_files_get_a_message_that_says_what_they_are(data, tmp_path):
    for content, message in [
        (b"", "is not a saved controller"),
        (b'{"format": 1}', "is not a saved controller"),
        (pickle.dumps([1, 2]), "is not a saved controller"),
        (json.dumps(json.loads(data) | {"format": 2}).encode(), "has format 2.*upgrade netsim"),
    ]:
        (tmp_path / "file").write_bytes(content)
        with pytest.raises(netsim.InputError, match=message):
            netsim.Memory.load(tmp_path / "file")
    for path, message in [(tmp_path / "missing", "cannot be read"), (tmp_path, "cannot be read"), (7, "^path: ")]:
        with pytest.raises(netsim.InputError, match=message):
            netsim.Memory.load(path)


def test_a_save_that_fails_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    live, path = started("memory"), tmp_path / "live"
    live.save(path)
    old = path.read_bytes()
    use(live, range(3))
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(netsim.InputError, match=r"live: cannot be written \(No space"):
        live.save(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (old, [path])
