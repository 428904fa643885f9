import pytest

from spreadlens.errors import InputError
from spreadlens.store import fits, jobs
from spreadlens.store.errors import ConflictError
from tests.support.bookkeeping import finish, queue_fit


@pytest.fixture
def refit(database, settings):
    return lambda: queue_fit(database, settings, name="desk")


def current(database):
    return fits.get(database, "desk").current


def test_only_a_trusted_refit_becomes_current(database, refit):
    good = finish(database, refit())
    poor = [finish(database, refit(), converged=False), finish(database, refit(), identified=False)]
    assert current(database) == fits.resolve(database, "desk").id == good
    assert fits.get(database, "desk").history == [*reversed(poor), good]
    assert fits.predecessor(database, jobs.get(database, refit())) == good


def test_an_older_fit_that_ends_later_does_not_take_over(database, refit):
    older, newer = refit(), refit()
    finish(database, newer)
    finish(database, older)
    assert current(database) == newer


def test_a_rollback_holds_until_the_next_trusted_refit(database, refit):
    first, _ = finish(database, refit()), finish(database, refit())
    assert fits.promote_by_hand(database, "desk", first).current == first
    finish(database, refit(), converged=False)
    assert current(database) == first
    assert finish(database, refit()) == current(database)


def test_only_a_succeeded_fit_of_that_name_can_be_promoted(database, settings, refit):
    for job in (refit(), finish(database, queue_fit(database, settings, name="other"))):
        with pytest.raises(InputError, match="not a succeeded fit named 'desk'"):
            fits.promote_by_hand(database, "desk", job)


def test_a_name_means_its_first_fit_while_that_runs_but_never_an_untrusted_one(database, refit):
    first = refit()
    assert fits.resolve(database, "desk").id == first
    finish(database, first, identified=False)
    with pytest.raises(InputError, match=f"no current fit.*{first}"):
        fits.resolve(database, "desk")


def test_a_current_fit_is_deleted_only_once_retired(database, refit):
    job = finish(database, refit())
    with pytest.raises(ConflictError, match="current fit of 'desk'"):
        jobs.remove(database, job)
    fits.retire(database, "desk")
    jobs.remove(database, job)
    assert jobs.find_many(database, [job]) == {}
