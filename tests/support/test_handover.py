from slugswarm.support.handover import Handover


def share_handed_over(handover, handed_s, kept_s, jobs=2000):
    handed = 0
    for _ in range(jobs):
        handed += (way := handover.choose())
        handover.charge(handed_s if way else kept_s)
    return handed / jobs


def test_it_follows_whichever_way_is_quicker_and_goes_on_trying_the_other():
    handover = Handover()
    assert 0.9 < share_handed_over(handover, 2e-4, 1e-3) < 1
    assert 0 < share_handed_over(handover, 2e-3, 1e-3) < 0.15
    assert share_handed_over(handover, 2e-4, 1e-3) > 0.75


def test_one_job_that_compiles_does_not_settle_it():
    handover = Handover()
    share_handed_over(handover, 30, 30, jobs=1)
    assert share_handed_over(handover, 2e-4, 1e-3) > 0.75
