from afframe.tissue.threads import ThreadChoice


def picks(choice, step_s, calls):
    chosen = []
    for _ in range(calls):
        chosen.append(choice.pick(4))
        choice.note(chosen[-1], step_s[chosen[-1]])
    return chosen


def test_threads_are_dropped_while_the_machine_is_busy_and_taken_up_again():
    choice, idle, busy = ThreadChoice(), {1: 1.0, 4: 0.3}, {1: 1.2, 4: 5.0}
    assert picks(choice, idle, 20) == [4, 1] + [4] * 18
    assert picks(choice, busy, 34) == ([4] + [1] * 16) * 2
    assert picks(choice, idle, 5) == [4] * 5
