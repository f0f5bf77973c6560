"""`polling` on real UDP packets and the kernel's counters, between two network namespaces that the test makes.

The test keeps its own clock, and sends a second's packets before it reads the counter. So speed does not matter.
"""

import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import netsim

NEAR, FAR, FAR_MAC = "192.0.2.1", "192.0.2.2", "02:00:00:00:00:02"
FLOW, FITTING = 10, 20  # packets per second, and flows
SCENARIO = {
    "network": {"capacity": [f"{FLOW * FITTING} pkt/s"], "inclusive": True, "slot": "10 ms"},
    "flows": {"rates": {"call": f"{FLOW} pkt/s"}, "mean_duration": "1 min", "load": 1},
    "controller": {"policy": "polling", "poll_interval": "1 s"},
}
# This holds a new namespace open, and hands over a UDP socket that belongs to it.
HOLDER = """
import socket, sys
channel, udp = socket.socket(fileno=int(sys.argv[1])), socket.socket(type=socket.SOCK_DGRAM)
socket.send_fds(channel, [b"."], [udp.fileno()])
channel.recv(1)
"""


def inside(pid):
    return ["nsenter", f"--target={pid}", "--user", "--net", "--preserve-credentials"]


def new_namespace(stack, *command):
    """Return the holder's process id and its socket. The namespace ends with the stack, or with this process."""
    ours, theirs = socket.socketpair()
    with theirs:
        words = [*command, sys.executable, "-c", HOLDER, str(theirs.fileno())]
        holder = stack.enter_context(subprocess.Popen(words, pass_fds=[theirs.fileno()], stderr=subprocess.PIPE))
    stack.enter_context(ours).settimeout(120)
    if not (descriptors := socket.recv_fds(ours, 1, 1)[1]):
        raise OSError(holder.stderr.read().decode())
    return holder.pid, stack.enter_context(socket.socket(fileno=descriptors[0]))


def ip(pid, *commands):
    done = subprocess.run(
        [*inside(pid), "ip", "-batch", "-"], input="\n".join(commands), capture_output=True, text=True
    )
    if done.returncode:
        raise OSError(done.stderr)


@pytest.fixture
def link():
    """A function that sends so many packets over a veth pair, and one that reads the far end's packet counter."""
    if sys.platform != "linux":
        pytest.skip("network namespaces need Linux")
    with ExitStack() as stack:
        try:
            near, sender = new_namespace(stack, "unshare", "--map-root-user", "--net")
            far, receiver = new_namespace(stack, *inside(near), "unshare", "--net")
            ip(near, f"link add near type veth peer name far address {FAR_MAC} netns {far}")
            for pid, name, address in [(far, "far", FAR), (near, "near", NEAR)]:
                ip(
                    pid,
                    f"link set {name} addrgenmode none",
                    f"address add {address}/30 dev {name}",
                    f"link set {name} up",
                )
            ip(near, f"neighbour add {FAR} lladdr {FAR_MAC} dev near")
        except OSError as error:
            pytest.skip(f"network namespaces with a veth pair cannot be made here: {error}")
        receiver.bind((FAR, 5000))
        receiver.settimeout(60)

        def send(packets):
            for _ in range(packets):
                sender.sendto(b"x" * 160, (FAR, 5000))
                receiver.recv(160)

        def received():
            [line] = [line for line in Path(f"/proc/{far}/net/dev").read_text().splitlines() if "far:" in line]
            return int(line.partition(":")[2].split()[1])

        yield send, received


def test_polling_stops_near_the_limit_and_admits_again_when_flows_end(link, tmp_path):
    send, received = link
    live, flows, counter, running = netsim.Memory(SCENARIO), 0, received(), []
    for second in range(1, 301):
        if second == 150:
            live.save(tmp_path / "live.json")
            live = netsim.Memory.load(tmp_path / "live.json")
        if second == 201:
            flows -= 12  # nobody tells the controller
        send(flows * FLOW)
        before, counter = counter, received()
        live.observe(0, counter - before, second, slots=100)
        if second > 30:  # until then it only listens
            flows += live.request("call", second).decision.outcome == "admit"
        running.append(flows)

    assert counter == FLOW * (sum(running[:-1]) - 12)
    assert max(running) <= FITTING
    assert running[199] >= FITTING - 2
    assert running[200] < FITTING - 10
    assert running[-1] >= running[200] + 5  # such a drop teaches it to keep a wider margin for a while
