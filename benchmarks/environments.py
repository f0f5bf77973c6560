"""Steps a second of the Gymnasium environments on one core, beside CartPole's in the same run.

Each is made by `gymnasium.make`, with its usual wrappers, and takes random actions that its mask allows. The time is
CPU time, and includes the resets.
"""

import argparse
import random
import statistics
import time

import gymnasium

STEPS, ROUNDS, LEAST = 50_000, 5, 30_000


def steps_a_second(env: gymnasium.Env) -> float:
    rng, choices = random.Random(0), int(env.action_space.n)
    actions = [rng.randrange(choices) for _ in range(STEPS)]
    block = choices - 1 if env.spec.name == "Admission" else choices // 2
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
    print("| environment | steps a second | CartPole's | ratio | limit | within it |\n|---|---|---|---|---|---|")
    for name in "Admission-v0", "Measuring-v0":
        env = gymnasium.make(f"netsim.gym:{name}", scenario=scenario)
        steps_a_second(env)  # which loads the compiled code
        pairs = [(steps_a_second(env), steps_a_second(cart_pole)) for _ in range(ROUNDS)]
        ours, theirs = map(statistics.median, zip(*pairs, strict=True))
        ratio, within = statistics.median(a / b for a, b in pairs), "yes" if ours >= LEAST else "**no**"
        print(f"| `{name}` | {ours:,.0f} | {theirs:,.0f} | {ratio:.2f} | ≥ {LEAST:,} | {within} |", flush=True)


if __name__ == "__main__":
    main()
