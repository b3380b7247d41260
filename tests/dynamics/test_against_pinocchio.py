import numpy as np
import pinocchio as pin
import pytest
from mechanisms import as_initial, in_pinocchio, model_of, random_state, random_tree

import mbsim


@pytest.mark.parametrize("seed", range(25))
def test_A_b_accelerations_energy_and_momentum(seed):
    data = random_tree(seed)
    model = model_of(data)
    q, v = random_state(model, seed)
    twin, twin_q, order = in_pinocchio(data, model, q)
    work = twin.createData()

    assert model.mass_matrix(q)[np.ix_(order, order)] == pytest.approx(pin.crba(twin, work, twin_q), abs=1e-11)
    assert model.generalized_forces(q, v)[order] == pytest.approx(-pin.nle(twin, work, twin_q, v[order]), abs=1e-10)
    expected = pin.aba(twin, work, twin_q, v[order], np.zeros(model.nv))
    assert model.accelerations(q, v)[order] == pytest.approx(expected, abs=1e-9)

    now = mbsim.Simulator(model, initial=as_initial(model, q, v))
    assert now["energy.kinetic"] == pytest.approx(pin.computeKineticEnergy(twin, work, twin_q, v[order]))
    h = pin.computeCentroidalMomentum(twin, work, twin_q, v[order])
    assert now["momentum.linear"] == pytest.approx(h.linear)
    assert now["momentum.angular"] == pytest.approx(h.angular + np.cross(work.com[0], h.linear))
