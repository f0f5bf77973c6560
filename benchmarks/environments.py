"""Steps a second of the Gymnasium environments on one core, beside CartPole's in the same run.

Each is made by `gymnasium.make`, with its usual wrappers, and takes random actions that its mask allows. The time is
CPU time, and includes the resets.
"""

import argparse
import random
import statistics
import time

import gymnasium

STEPS, ROUNDS, LEAST = 30_000, 5, 30_000


def steps_a_second(env: gymnasium.Env, choices: int, block: int = 0) -> float:
    """Actions are drawn from the first `choices`, and one that is masked becomes `block`."""
    actions = random.Random(0).choices(range(choices), k=STEPS)
    start = time.process_time()
    _, info = env.reset(seed=0)
    for action in actions:
        is_masked = "action_mask" in info and not info["action_mask"][action]
        _, _, terminated, truncated, info = env.step(block if is_masked else action)
        if terminated or truncated:
            _, info = env.reset()
    return STEPS / (time.process_time() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="revenue")
    scenario = parser.parse_args().scenario
    cart_pole = gymnasium.make("CartPole-v1")
    admission, measuring = (
        gymnasium.make(f"netsim.gym:{name}", scenario=scenario) for name in ("Admission-v0", "Measuring-v0")
    )
    block = int(admission.action_space.n) - 1
    print("| environment | steps a second | CartPole's | ratio | limit | within it |\n|---|---|---|---|---|---|")
    for name, env, choices in [
        ("`Admission-v0`", admission, block + 1),
        ("`Measuring-v0`", measuring, 2 * block + 1),
        ("`Measuring-v0`, answers only", measuring, block + 1),  # an answer costs more than a slot
    ]:
        steps_a_second(env, choices, block)  # which loads the compiled code
        pairs = [(steps_a_second(env, choices, block), steps_a_second(cart_pole, 2)) for _ in range(ROUNDS)]
        ours, theirs = map(statistics.median, zip(*pairs, strict=True))
        ratio, within = statistics.median(a / b for a, b in pairs), "yes" if ours >= LEAST else "**no**"
        print(f"| {name} | {ours:,.0f} | {theirs:,.0f} | {ratio:.2f} | ≥ {LEAST:,} | {within} |", flush=True)


if __name__ == "__main__":
    main()
