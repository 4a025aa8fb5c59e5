import time


def best_time(work, budget: float) -> float:
    """The shortest mean time of batches of at least 2 ms, in seconds."""
    best, count, batches, end = float("inf"), 1, 0, time.perf_counter() + budget
    while batches < 2 or time.perf_counter() < end:
        start = time.perf_counter()
        for _ in range(count):
            work()
        elapsed = time.perf_counter() - start
        best, batches = min(best, elapsed / count), batches + 1
        if elapsed < 0.002:
            count *= 2
    return best
