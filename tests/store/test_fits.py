import pytest
from sqlalchemy import select

from spreadlens.errors import InputError
from spreadlens.examples import example_file
from spreadlens.store import fits, jobs
from spreadlens.store.errors import ConflictError
from spreadlens.store.tables import results
from tests.support.bookkeeping import finish, queue_fit, upload
from tests.support.requests import INPUTS, with_spreads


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


def resend(database, settings, job, **changes):
    """Submit what the job's result gives as `provenance.request`."""
    return queue_fit(database, settings, **{**jobs.request_of(database, job), **changes})


def warnings_of(database, job):
    with database.read() as connection:
        return connection.scalar(select(results.c.document).filter_by(job_id=job)).get("warnings", [])


def test_an_old_request_sent_again_does_not_become_current(database, settings):
    old, new = (finish(database, queue_fit(database, settings, name="desk", seed=seed)) for seed in (1, 2))
    again = finish(database, resend(database, settings, old))
    assert current(database) == new
    (warning,) = warnings_of(database, again)
    assert warning["code"] == "not_promoted"
    assert f"repeats the request of fit {old}" in warning["message"]
    assert fits.promote_by_hand(database, "desk", again).current == again


def test_repeating_the_current_fit_does_not_shut_out_a_refit_that_is_running(database, settings, refit):
    first, running = finish(database, refit()), refit()
    finish(database, resend(database, settings, first))
    assert finish(database, running) == current(database)


def test_going_back_to_earlier_options_on_purpose_is_a_refit(database, settings):
    for seed in (1, 2, 1):
        job = finish(database, queue_fit(database, settings, name="desk", seed=seed))
        assert (current(database), warnings_of(database, job)) == (job, [])


def test_a_fit_on_an_earlier_version_of_the_data_does_not_become_current(database, settings):
    def fit_on_a_new_version():
        upload(database, "d", example_file(INPUTS["spreads"]["dataset"]).read_text())
        return finish(database, queue_fit(database, settings, name="desk", **with_spreads(dataset="d")))

    old, new = fit_on_a_new_version(), fit_on_a_new_version()
    varied = finish(database, resend(database, settings, old, seed=5))
    assert current(database) == new
    assert "uses d@1, and the current fit uses the later d@2" in warnings_of(database, varied)[0]["message"]
    assert finish(database, resend(database, settings, new, seed=5)) == current(database)


def test_a_refit_takes_over_after_a_rollback_whose_bad_fit_was_deleted(database, refit):
    good, bad = finish(database, refit()), finish(database, refit())
    fits.promote_by_hand(database, "desk", good)
    jobs.remove(database, bad)
    assert finish(database, refit()) == current(database)
