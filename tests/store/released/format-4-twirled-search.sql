-- A search of HeH+ on `twin_heron`, stopped by its cap. Never edit this file.
PRAGMA application_id = 1129402437;
PRAGMA user_version = 4;
BEGIN TRANSACTION;
CREATE TABLE counts (
            handle TEXT NOT NULL REFERENCES executions, key TEXT NOT NULL REFERENCES tasks,
            zeros INTEGER NOT NULL, ones INTEGER NOT NULL, PRIMARY KEY (handle, key));
CREATE TABLE executions (
            handle TEXT PRIMARY KEY, token TEXT NOT NULL REFERENCES jobs, state TEXT NOT NULL,
            cost_usd REAL, shots INTEGER NOT NULL DEFAULT 0, runtime REAL NOT NULL DEFAULT 0,
            message TEXT NOT NULL DEFAULT '');
CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL);
INSERT INTO "facts" VALUES('campaign','{"name": "heh+", "seed": 0, "variables": {}, "hamiltonian": {"atoms": "He 0 0 0; H 0 0 0.772", "geometry": null, "xyz": null, "fcidump": null, "pauli": null, "model": null, "basis": null, "basis_file": null, "cartesian": null, "unit": null, "charge": 1, "spin": null, "multiplicity": null, "active_electrons": null, "active_orbitals": null, "freeze_core": null, "mapping": null, "taper": true, "qubits": null, "lattice": null, "sites": null, "coupling": null, "field": null, "anisotropy": null, "hopping": null, "interaction": null, "electrons": null}, "state": {"method": null, "roots": null, "threshold": null, "max_determinants": null, "active_electrons": null, "active_orbitals": null, "determinants": null, "qasm": null}, "spectrum": null, "classical": {"max_states": 0}, "plan": {"precision": 0.008, "levels": null, "lowest": 1, "spins": null, "min_weight": 0.5, "strategy": "adaptive", "sparsity": null, "signal_length": null, "time_step": null, "samples": null, "shots": null, "max_time": 40.0, "guesses": [], "calibration_shots": null}, "circuit": {"order": 2, "trotter_step": null, "control": null, "fold": false, "extrapolate": false, "twirl": null, "verify": null, "recipe": null}, "provider": {"name": null, "device": "twin_heron", "options": {}}, "budget": {"max_usd": null, "max_shots": 12000, "max_runtime": null, "max_seconds": null, "allow_infeasible": false, "rebuy_unreadable": false, "usd_per_job": null, "usd_per_shot": null, "usd_per_minute": null}, "forecast": {"overlap": null, "gap": null, "basis": null}}');
INSERT INTO "facts" VALUES('identity','{"seed": 0, "hamiltonian.atoms": "He 0 0 0; H 0 0 0.772", "hamiltonian.charge": 1, "classical.max_states": 0, "plan.precision": 0.008, "plan.lowest": 1, "plan.min_weight": 0.5, "plan.max_time": 40.0, "provider.device": "twin_heron"}');
INSERT INTO "facts" VALUES('problem','{"hamiltonian": {"qubits": 2, "x": [0, 1, 0, 2, 0, 1, 2, 3], "z": [1, 0, 2, 0, 3, 2, 1, 0], "coefficients": [0.5675133859801492, 0.10492942465177216, 0.5675133859801492, 0.10492942465177216, 0.09337411472633955, 0.10492942464423756, 0.10492942464423756, 0.14563729964792158]}, "constant": -1.79972983260012, "state": {"indices": [3], "real": [1.0], "imag": [0.0]}, "description": "HeH+ in sto-3g, 2 electrons in 2 orbitals; Hartree-Fock state", "unit": "hartree", "untapered_qubits": 4, "trials": [], "levels": null, "preparation": null, "reference": null, "uses_exact_answer": false, "warnings": [], "catalogue": {"entries": [], "lowest": null, "group": null, "doubts": [], "warnings": [], "notes": ["nothing was solved classically: the plan used the state''s mean energy and spread, and perturbation theory for the length of its first step"], "is_solved": false}}');
INSERT INTO "facts" VALUES('plan','{"levels": 1, "shift": -1.79972983260012, "center": -2.7589975920942846, "time_step": 1.83, "steps_per_point": 1, "signal_length": 21, "sparsity": 1, "outlook": {"energies": [-1.1872899568818807], "weights": [0.5], "wanted": 1, "background": 0.0, "clarity": []}, "trotter_bias": [0.0], "bias_order": 2, "design": {"control": "directional", "order": 2, "fold": false, "extrapolate": false, "twirl": "own", "verify": false, "pattern": {"qubits": [0, 1], "edges": [[0, 1], [0, 2]], "moves": [["turn", 0, 0, 2], ["turn", 1, 1, 2], ["flip", 0, 2, 0], ["turn", 0, 1, 4]], "fermionic": false, "mirror": [3, 3], "flip": [1, 1], "port": 0, "fractional": false}, "schemes": [], "is_kicked": false}, "aliased": false, "warnings": [], "choice": {"offers": [{"circuit": "brickwork, mirror control, tapered", "qubits": 3, "two_qubit_gates_step": 4, "trotter_step": 1.83, "fine_step": 0.9336734693877553, "two_qubit_gates_max": 89, "shots": 139459, "relative_cost": 1.0}, {"circuit": "routed network, standard control, tapered, verified", "qubits": 3, "two_qubit_gates_step": 72, "trotter_step": 0.915, "fine_step": 0.46683673469387765, "two_qubit_gates_max": 756, "shots": null, "relative_cost": null}, {"circuit": "routed network, reference control, verified", "qubits": 5, "two_qubit_gates_step": 176, "trotter_step": 0.915, "fine_step": 0.46683673469387765, "two_qubit_gates_max": 1514, "shots": null, "relative_cost": null}, {"circuit": "routed network, directional control, tapered", "qubits": 3, "two_qubit_gates_step": 52, "trotter_step": 1.83, "fine_step": 0.9336734693877553, "two_qubit_gates_max": 750, "shots": null, "relative_cost": null}], "sigma": [0.0030602198521333035], "feasible": true, "reason": "a step takes 4 two-qubit gates, and the device holds a signal for about 220; with up to 100,000,000 shots, lone levels of weight 0.5 or more reach the precision", "advice": ""}, "main": [], "ratio": 1.4, "since": 0, "earlier": null, "strength_bias": [], "ranges": null, "moments": [-2.841382489834079, 0.14563729964792171]}');
INSERT INTO "facts" VALUES('versions','{"python": "3.11.7", "cqpe-hw": "0.1.0", "numpy": "2.4.6", "scipy": "1.17.1", "numba": "0.68.1", "pyscf": "2.15.1", "qiskit": "2.6.3", "qiskit-nature": "0.8.0", "qiskit-aer": "0.18.4", "qiskit-ibm-runtime": "0.52.1", "amazon-braket-sdk": "1.127.5"}');
INSERT INTO "facts" VALUES('circuit_keys','[]');
INSERT INTO "facts" VALUES('where','{"provider": "twin", "device": "twin_heron", "noisy": true}');
INSERT INTO "facts" VALUES('unpriced','false');
INSERT INTO "facts" VALUES('declined','false');
INSERT INTO "facts" VALUES('layouts','[[[94, 93, 146], [146], []]]');
INSERT INTO "facts" VALUES('resources','{"samples": 21, "shots_per_sample": 256, "circuits": 48, "total_shots": 12288, "calibration_shots": 1536, "t_runtime": 108218.88, "t_max": 38.43, "time_step": 1.83, "signal_length": 21, "sparsity": 1, "compression": 0.4883720930232558, "trotter_step": 1.83, "qubits": 3, "depth_max": 458, "two_qubit_gates_max": 89, "two_qubit_gates_total": 2058, "duration_max": 1.0803999999999916e-05, "signal_left": 0.7060444940995475, "jobs": 1, "qpu_seconds": 5.145850879999999, "cost_usd": 0.0, "two_qubit_gates_run": 526848}');
INSERT INTO "facts" VALUES('exact','[]');
INSERT INTO "facts" VALUES('state','"stopped"');
INSERT INTO "facts" VALUES('message','"the next job could bring the run to 12,288 shots, past budget.max_shots = 12000; to go on, resume with --set budget.max_shots=MORE"');
CREATE TABLE instances (
            key TEXT PRIMARY KEY REFERENCES tasks, instance INTEGER NOT NULL);
INSERT INTO "instances" VALUES('0-0-real-0',0);
INSERT INTO "instances" VALUES('0-0-imag-0',0);
INSERT INTO "instances" VALUES('0-1-real-0',0);
INSERT INTO "instances" VALUES('0-1-imag-0',0);
INSERT INTO "instances" VALUES('0-2-real-0',0);
INSERT INTO "instances" VALUES('0-2-imag-0',0);
INSERT INTO "instances" VALUES('0-3-real-0',0);
INSERT INTO "instances" VALUES('0-3-imag-0',0);
INSERT INTO "instances" VALUES('0-4-real-0',0);
INSERT INTO "instances" VALUES('0-4-imag-0',0);
INSERT INTO "instances" VALUES('0-5-real-0',0);
INSERT INTO "instances" VALUES('0-5-imag-0',0);
INSERT INTO "instances" VALUES('0-6-real-0',0);
INSERT INTO "instances" VALUES('0-6-imag-0',0);
INSERT INTO "instances" VALUES('0-7-real-0',0);
INSERT INTO "instances" VALUES('0-7-imag-0',0);
INSERT INTO "instances" VALUES('0-8-real-0',0);
INSERT INTO "instances" VALUES('0-8-imag-0',0);
INSERT INTO "instances" VALUES('0-9-real-0',0);
INSERT INTO "instances" VALUES('0-9-imag-0',0);
INSERT INTO "instances" VALUES('0-10-real-0',0);
INSERT INTO "instances" VALUES('0-10-imag-0',0);
INSERT INTO "instances" VALUES('0-11-real-0',0);
INSERT INTO "instances" VALUES('0-11-imag-0',0);
INSERT INTO "instances" VALUES('0-12-real-0',0);
INSERT INTO "instances" VALUES('0-12-imag-0',0);
INSERT INTO "instances" VALUES('0-13-real-0',0);
INSERT INTO "instances" VALUES('0-13-imag-0',0);
INSERT INTO "instances" VALUES('0-14-real-0',0);
INSERT INTO "instances" VALUES('0-14-imag-0',0);
INSERT INTO "instances" VALUES('0-15-real-0',0);
INSERT INTO "instances" VALUES('0-15-imag-0',0);
INSERT INTO "instances" VALUES('0-16-real-0',0);
INSERT INTO "instances" VALUES('0-16-imag-0',0);
INSERT INTO "instances" VALUES('0-17-real-0',0);
INSERT INTO "instances" VALUES('0-17-imag-0',0);
INSERT INTO "instances" VALUES('0-18-real-0',0);
INSERT INTO "instances" VALUES('0-18-imag-0',0);
INSERT INTO "instances" VALUES('0-19-real-0',0);
INSERT INTO "instances" VALUES('0-19-imag-0',0);
INSERT INTO "instances" VALUES('0-20-real-0',0);
INSERT INTO "instances" VALUES('0-20-imag-0',0);
CREATE TABLE jobs (
            token TEXT PRIMARY KEY, json TEXT NOT NULL, reserve_usd REAL NOT NULL,
            shots INTEGER NOT NULL, runtime REAL NOT NULL,
            attempts INTEGER NOT NULL, attempted REAL NOT NULL);
CREATE TABLE outcomes (
            handle TEXT NOT NULL REFERENCES executions, key TEXT NOT NULL REFERENCES tasks,
            packed BLOB NOT NULL, PRIMARY KEY (handle, key));
CREATE TABLE rounds (number INTEGER PRIMARY KEY, json TEXT NOT NULL);
INSERT INTO "rounds" VALUES(0,'{"points": [[1, 256, 1, 1], [2, 256, 1, 1], [3, 256, 1, 1], [4, 256, 1, 1], [5, 256, 1, 1], [6, 256, 1, 1], [7, 256, 1, 1], [8, 256, 1, 1], [9, 256, 1, 1], [10, 256, 1, 1], [11, 256, 1, 1], [12, 256, 1, 1], [13, 256, 1, 1], [14, 256, 1, 1], [15, 256, 1, 1], [16, 256, 1, 1], [17, 256, 1, 1], [18, 256, 1, 1], [19, 256, 1, 1], [20, 256, 1, 1], [21, 256, 1, 1]], "reason": "a search for lines of weight 0.5", "measured": [], "is_remedy": false}');
CREATE TABLE scales (key TEXT PRIMARY KEY REFERENCES tasks, scale REAL NOT NULL);
CREATE TABLE tallies (
            handle TEXT NOT NULL REFERENCES executions, key TEXT NOT NULL REFERENCES tasks,
            json TEXT NOT NULL, doubt TEXT NOT NULL, PRIMARY KEY (handle, key));
CREATE TABLE tasks (
            key TEXT PRIMARY KEY, round INTEGER NOT NULL REFERENCES rounds,
            part TEXT NOT NULL, step REAL NOT NULL, repeats INTEGER NOT NULL,
            shots INTEGER NOT NULL);
INSERT INTO "tasks" VALUES('0-0-zero-0',0,'zero',0.0,0,256);
INSERT INTO "tasks" VALUES('0-0-one-0',0,'one',0.0,0,256);
INSERT INTO "tasks" VALUES('0-0-real-0',0,'real',1.83,1,256);
INSERT INTO "tasks" VALUES('0-0-imag-0',0,'imag',1.83,1,256);
INSERT INTO "tasks" VALUES('0-1-real-0',0,'real',1.83,2,256);
INSERT INTO "tasks" VALUES('0-1-imag-0',0,'imag',1.83,2,256);
INSERT INTO "tasks" VALUES('0-2-real-0',0,'real',1.83,3,256);
INSERT INTO "tasks" VALUES('0-2-imag-0',0,'imag',1.83,3,256);
INSERT INTO "tasks" VALUES('0-3-real-0',0,'real',1.83,4,256);
INSERT INTO "tasks" VALUES('0-3-imag-0',0,'imag',1.83,4,256);
INSERT INTO "tasks" VALUES('0-4-real-0',0,'real',1.83,5,256);
INSERT INTO "tasks" VALUES('0-4-imag-0',0,'imag',1.83,5,256);
INSERT INTO "tasks" VALUES('0-5-real-0',0,'real',1.83,6,256);
INSERT INTO "tasks" VALUES('0-5-imag-0',0,'imag',1.83,6,256);
INSERT INTO "tasks" VALUES('0-6-real-0',0,'real',1.83,7,256);
INSERT INTO "tasks" VALUES('0-6-imag-0',0,'imag',1.83,7,256);
INSERT INTO "tasks" VALUES('0-7-real-0',0,'real',1.83,8,256);
INSERT INTO "tasks" VALUES('0-7-imag-0',0,'imag',1.83,8,256);
INSERT INTO "tasks" VALUES('0-16-zero-0',0,'zero',0.0,0,256);
INSERT INTO "tasks" VALUES('0-16-one-0',0,'one',0.0,0,256);
INSERT INTO "tasks" VALUES('0-8-real-0',0,'real',1.83,9,256);
INSERT INTO "tasks" VALUES('0-8-imag-0',0,'imag',1.83,9,256);
INSERT INTO "tasks" VALUES('0-9-real-0',0,'real',1.83,10,256);
INSERT INTO "tasks" VALUES('0-9-imag-0',0,'imag',1.83,10,256);
INSERT INTO "tasks" VALUES('0-10-real-0',0,'real',1.83,11,256);
INSERT INTO "tasks" VALUES('0-10-imag-0',0,'imag',1.83,11,256);
INSERT INTO "tasks" VALUES('0-11-real-0',0,'real',1.83,12,256);
INSERT INTO "tasks" VALUES('0-11-imag-0',0,'imag',1.83,12,256);
INSERT INTO "tasks" VALUES('0-12-real-0',0,'real',1.83,13,256);
INSERT INTO "tasks" VALUES('0-12-imag-0',0,'imag',1.83,13,256);
INSERT INTO "tasks" VALUES('0-13-real-0',0,'real',1.83,14,256);
INSERT INTO "tasks" VALUES('0-13-imag-0',0,'imag',1.83,14,256);
INSERT INTO "tasks" VALUES('0-14-real-0',0,'real',1.83,15,256);
INSERT INTO "tasks" VALUES('0-14-imag-0',0,'imag',1.83,15,256);
INSERT INTO "tasks" VALUES('0-15-real-0',0,'real',1.83,16,256);
INSERT INTO "tasks" VALUES('0-15-imag-0',0,'imag',1.83,16,256);
INSERT INTO "tasks" VALUES('0-32-zero-0',0,'zero',0.0,0,256);
INSERT INTO "tasks" VALUES('0-32-one-0',0,'one',0.0,0,256);
INSERT INTO "tasks" VALUES('0-16-real-0',0,'real',1.83,17,256);
INSERT INTO "tasks" VALUES('0-16-imag-0',0,'imag',1.83,17,256);
INSERT INTO "tasks" VALUES('0-17-real-0',0,'real',1.83,18,256);
INSERT INTO "tasks" VALUES('0-17-imag-0',0,'imag',1.83,18,256);
INSERT INTO "tasks" VALUES('0-18-real-0',0,'real',1.83,19,256);
INSERT INTO "tasks" VALUES('0-18-imag-0',0,'imag',1.83,19,256);
INSERT INTO "tasks" VALUES('0-19-real-0',0,'real',1.83,20,256);
INSERT INTO "tasks" VALUES('0-19-imag-0',0,'imag',1.83,20,256);
INSERT INTO "tasks" VALUES('0-20-real-0',0,'real',1.83,21,256);
INSERT INTO "tasks" VALUES('0-20-imag-0',0,'imag',1.83,21,256);
CREATE INDEX executions_by_token ON executions (token);
COMMIT;
