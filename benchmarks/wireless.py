"""How long the exact wireless rate takes, and what it gains over a sample of sets."""

from statistics import median

from hitless.wireless import Mesh, Study

from .common import centred, sessions, show, timed


def highest(mesh, session, **options):
    return Study(mesh, session[0], session[1:], **options).highest_rate()


def main():
    small, large = Mesh.grid(4, 5), Mesh.grid(10, 10)
    answers, times = zip(*(timed(highest, small, x) for x in sessions(100)), strict=True)
    assert all(answer.optimal for answer in answers)
    show(
        "4×5, 100 sessions, median and longest",
        f"{median(times):.2f} s, {max(times):.2f} s",
        "≤ 5 s",
    )
    for session in (centred(sessions(1)[0]), [0, 59, 95], [4, 90, 99], [11, 18, 81, 88]):
        answer, seconds = timed(highest, large, session, time_limit=55)
        sampled = highest(large, session, scheduling="sample", sets=10_000)
        show(
            f"10×10, {session[0]} to {session[1:]}: bound {answer.bound:.4f}",
            f"{answer.rate:.4f} in {seconds:.1f} s",
            f"≥ {sampled.rate:.4f}, of 10,000 sets, in 60 s",
        )


if __name__ == "__main__":
    main()
