"""A seeded random walk over a class's steps, and the shortest part of it that still fails.

Hypothesis's state machines spend most examples on near copies of one another, and seldom reach a pulse.
"""

import contextlib
import random
import traceback


def step(weight=1, **choices):
    """Marks a method as a step. Each argument is drawn from its list."""

    def marked(method):
        method.weight, method.choices = weight, choices
        return method

    return marked


def steps_of(actor):
    return [each for name in dir(actor) if hasattr(each := getattr(actor, name), "weight")]


def draw(actor, seed, length):
    """Names with arguments. The first is always `first_visit`."""
    chance, steps = random.Random(seed), steps_of(actor)
    drawn = [actor.first_visit, *chance.choices(steps, [each.weight for each in steps], k=length)]
    return [(each.__name__, {key: chance.choice(of) for key, of in each.choices.items()}) for each in drawn]


def play(actor, sequence, happened):
    """The steps up to the first that fails, and its error; or None."""
    with contextlib.closing(actor(happened)) as acting:
        for count, (name, arguments) in enumerate(sequence, 1):
            try:
                if getattr(acting, name)(**arguments) is not False:  # False: it was not possible just then.
                    happened[name] += 1
                acting.check_after_each_step()
            except Exception as error:
                return sequence[:count], error
    return None


def shrink(actor, sequence, error, happened):
    """Leaves out ever shorter runs of steps, as long as the same line fails."""
    for size in (8, 4, 2, 1, 1):
        for start in range(len(sequence) - 1 - size, 0, -size):
            failed = play(actor, sequence[:start] + sequence[start + size :], happened)
            if failed and _line_of(failed[1]) == _line_of(error):
                sequence, error = failed
    return sequence, error


def search(actor, seeds, length, happened):
    """Raises the first failure, with its steps. `happened` is a Counter of all that took place."""
    for seed in seeds:
        if failed := play(actor, draw(actor, seed, length), happened):
            sequence, error = shrink(actor, *failed, happened)
            error.add_note(f"Seed {seed}, shortened to:")
            for name, arguments in sequence:
                error.add_note(f"{name}({', '.join(f'{key}={value}' for key, value in arguments.items())})")
            raise error


def _line_of(error):
    return traceback.extract_tb(error.__traceback__)[-1][:2]
