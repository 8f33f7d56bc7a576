import gc

from hypothesis import settings

# With so many libraries loaded, Python's frequent sweeps for garbage take a tenth of the time.
gc.set_threshold(50_000, 20, 100)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")
