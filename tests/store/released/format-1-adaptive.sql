-- H3+ on `local`, strategy adaptive, stopped part of the way by its cap. Never edit this file.
PRAGMA application_id = 1129402437;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE counts (
            handle TEXT NOT NULL REFERENCES executions, key TEXT NOT NULL REFERENCES tasks,
            zeros INTEGER NOT NULL, ones INTEGER NOT NULL, PRIMARY KEY (handle, key));
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-0-real-0',20,8);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-0-imag-0',9,19);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-1-real-0',19,9);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-1-imag-0',0,28);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-2-real-0',0,28);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-2-imag-0',11,17);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-3-real-0',12,16);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-3-imag-0',22,6);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-4-real-0',12,16);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-4-imag-0',14,14);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-5-real-0',4,24);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-5-imag-0',19,9);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-6-real-0',19,9);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-6-imag-0',9,19);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-7-real-0',5,23);
INSERT INTO "counts" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','0-7-imag-0',24,4);
CREATE TABLE executions (
            handle TEXT PRIMARY KEY, token TEXT NOT NULL REFERENCES jobs, state TEXT NOT NULL,
            cost_usd REAL, shots INTEGER NOT NULL DEFAULT 0, runtime REAL NOT NULL DEFAULT 0,
            message TEXT NOT NULL DEFAULT '');
INSERT INTO "executions" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','c49f1b7bb7044c4e98232f5e23f4c03e','done',0.0,448,6296.22,'');
CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL);
INSERT INTO "facts" VALUES('campaign','{"name": "h3+", "seed": 3, "hamiltonian": {"atoms": "H 0 0 0; H 0 0 0.9; H 0 0.8 0.3", "xyz": null, "fcidump": null, "pauli": null, "model": null, "basis": null, "unit": null, "charge": 1, "spin": null, "active_electrons": null, "active_orbitals": null, "freeze_core": null, "mapping": null, "taper": true, "qubits": null, "lattice": null, "sites": null, "coupling": null, "field": null, "anisotropy": null, "hopping": null, "interaction": null, "electrons": null}, "state": {"method": "cisd", "roots": [0, 1], "threshold": null, "max_determinants": null, "active_electrons": null, "active_orbitals": null, "determinants": null, "qasm": null}, "plan": {"precision": 0.001, "levels": null, "strategy": "adaptive", "sparsity": null, "signal_length": null, "time_step": null, "samples": null, "shots": null, "max_time": null, "guesses": [], "calibration_shots": null}, "circuit": {"order": 2, "trotter_step": null, "control": null, "fold": false, "extrapolate": false}, "provider": {"name": null, "device": null, "options": {}}, "budget": {"max_usd": null, "max_shots": 541, "max_runtime": null, "allow_infeasible": false, "usd_per_job": null, "usd_per_shot": null, "usd_per_minute": null}}');
INSERT INTO "facts" VALUES('identity','{"seed": 3, "hamiltonian.atoms": "H 0 0 0; H 0 0 0.9; H 0 0.8 0.3", "hamiltonian.charge": 1, "state.method": "cisd", "state.roots": [0, 1], "plan.strategy": "adaptive"}');
INSERT INTO "facts" VALUES('problem','{"hamiltonian": {"qubits": 4, "x": [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4, 5, 5, 5, 5, 6, 6, 6, 6, 7, 7, 7, 7, 8, 8, 8, 8, 8, 8, 8, 8, 9, 9, 9, 9, 10, 10, 10, 10, 11, 11, 11, 11, 12, 12, 12, 12, 12, 12, 12, 12, 13, 13, 13, 13, 14, 14, 14, 14, 15, 15, 15, 15], "z": [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 0, 2, 4, 6, 8, 10, 12, 14, 0, 1, 4, 5, 8, 9, 12, 13, 0, 3, 4, 7, 8, 11, 12, 15, 0, 1, 2, 3, 8, 9, 10, 11, 0, 2, 8, 10, 0, 1, 8, 9, 0, 3, 8, 11, 0, 1, 2, 3, 4, 5, 6, 7, 0, 2, 4, 6, 0, 1, 4, 5, 0, 3, 4, 7, 0, 1, 2, 3, 12, 13, 14, 15, 0, 2, 12, 14, 0, 1, 12, 13, 0, 3, 12, 15], "coefficients": [0.11846628200077113, -0.21496418112316665, 0.27388666670878753, 0.11846628200077113, 0.1513463254673379, 0.144129831948631, -0.14904348855478755, -0.21496418112316665, 0.144129831948631, 0.16408532841590995, -0.13124865203590047, 0.27388666670878753, -0.14904348855478755, -0.13124865203590047, 0.1667091680631746, -0.0014968301525856952, -0.0014968301525856952, -0.004083788976956342, -0.004083788976956342, 0.018036070878982655, 0.018036070878982655, 0.020623029744594977, 0.020623029744594977, -0.00037796204880396166, -0.00037796204880396166, -0.0001666658097754575, -0.0001666658097754575, 0.0019252106613692876, 0.0019252106613692876, 0.0018514193052702492, 0.0018514193052702492, 0.00102950573304885, 0.00102950573304885, 0.0020512215348476265, 0.0020512215348476265, -0.010488951667930884, -0.010488951667930884, -0.011510667454737373, -0.011510667454737373, -0.0014968301525856952, -0.004083788976956342, 0.018036070878982655, 0.020623029744594977, -0.0014968301525856952, -0.004083788976956342, 0.018036070878982655, 0.020623029744594977, 0.0358409816946996, 0.0358409816946996, 0.0358409816946996, 0.0358409816946996, -0.009750990803450106, -0.009750990803450106, -0.009750990803450106, -0.009750990803450106, 9.791338697635486e-05, 9.791338697635486e-05, 9.791338697635486e-05, 9.791338697635486e-05, -0.00037796204880396166, -0.0001666658097754575, 0.0019252106613692876, 0.0018514193052702492, -0.00037796204880396166, -0.0001666658097754575, 0.0019252106613692876, 0.0018514193052702492, -0.009750990803450106, -0.009750990803450106, -0.009750990803450106, -0.009750990803450106, 0.01984284168055676, 0.01984284168055676, 0.01984284168055676, 0.01984284168055676, -0.021834509371413405, -0.021834509371413405, -0.021834509371413405, -0.021834509371413405, 0.00102950573304885, 0.0020512215348476265, -0.010488951667930884, -0.011510667454737373, 0.00102950573304885, 0.0020512215348476265, -0.010488951667930884, -0.011510667454737373, 9.791338697635486e-05, 9.791338697635486e-05, 9.791338697635486e-05, 9.791338697635486e-05, -0.021834509371413405, -0.021834509371413405, -0.021834509371413405, -0.021834509371413405, 0.03589154961147778, 0.03589154961147778, 0.03589154961147778, 0.03589154961147778]}, "constant": -0.185095065491778, "state": {"indices": [2, 5, 6, 8, 9, 10], "real": [0.11573833497967469, 0.7002509818970484, 0.48083346822094636, 0.1157383349796747, 0.4808334682209463, -0.1430251364680954], "imag": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]}, "description": "H3+ in sto-3g, 2 electrons in 3 orbitals; CISD roots 0, 1", "unit": "hartree", "untapered_qubits": 6, "trials": [{"indices": [5, 10], "real": [0.9953915720084021, -0.09589378694494272], "imag": [0.0, 0.0]}, {"indices": [2, 6, 8, 9, 10], "real": [0.1645195311043362, 0.6834943387156388, 0.16451953110433623, 0.6834943387156387, -0.1074133402225341], "imag": [0.0, 0.0, 0.0, 0.0, 0.0]}], "levels": 2, "preparation": null, "reference": null, "uses_exact_answer": false, "warnings": []}');
INSERT INTO "facts" VALUES('plan','{"levels": 2, "shift": -0.185095065491778, "center": -0.8527837635499946, "time_step": 3.945, "steps_per_point": 5, "signal_length": 12, "sparsity": 3, "outlook": {"energies": [-1.0819404723402963, -0.31886767455947745, -0.1977266424868921, 0.6148586375816079, 0.3775731618357322, 0.4551478624843747], "weights": [0.504236685137208, 0.4955574913764606, 9.435335695158058e-05, 8.384726229864027e-05, 2.7620585632853186e-05, 2.281447649286121e-09], "wanted": 2, "background": 0.0}, "trotter_bias": [0.00014945560752971103, 7.713926811041997e-05], "bias_order": 2, "aliased": false, "warnings": []}');
INSERT INTO "facts" VALUES('where','{"provider": "local", "device": "simulator", "noisy": false}');
INSERT INTO "facts" VALUES('versions','{"python": "3.11.7", "cqpe-hw": "0.1.0", "numpy": "2.4.6", "scipy": "1.17.1", "numba": "0.68.1", "pyscf": "2.15.1", "qiskit": "2.6.3", "qiskit-nature": "0.8.0", "qiskit-aer": "0.18.4", "qiskit-ibm-runtime": "0.52.1", "amazon-braket-sdk": "1.127.5"}');
INSERT INTO "facts" VALUES('state','"stopped"');
INSERT INTO "facts" VALUES('message','"the next job could bring the run to 672 shots, past budget.max_shots = 541; to go on, resume with --set budget.max_shots=MORE"');
INSERT INTO "facts" VALUES('resources','{"samples": 12, "shots_per_sample": 28, "circuits": 24, "total_shots": 672, "calibration_shots": 0, "t_runtime": 8615.88, "t_max": 47.339999999999996, "time_step": 3.945, "signal_length": 12, "sparsity": 3, "compression": 0.48, "trotter_step": 0.7889999999999999, "qubits": 5, "depth_max": 24816, "two_qubit_gates_max": 13616, "two_qubit_gates_total": 177624, "duration_max": null, "signal_left": 1.0, "jobs": 2, "qpu_seconds": null, "cost_usd": 0.0}');
INSERT INTO "facts" VALUES('exact','[-1.267035537832074, -0.5039627400512556]');
CREATE TABLE jobs (
            token TEXT PRIMARY KEY, json TEXT NOT NULL, reserve_usd REAL NOT NULL,
            shots INTEGER NOT NULL, runtime REAL NOT NULL,
            attempts INTEGER NOT NULL, attempted REAL NOT NULL);
INSERT INTO "jobs" VALUES('c49f1b7bb7044c4e98232f5e23f4c03e','{"tasks": [["0-0-real-0", "real", 0.7889999999999999, 45, 28, 2750825649334446239], ["0-0-imag-0", "imag", 0.7889999999999999, 45, 28, 2805436969222399975], ["0-1-real-0", "real", 0.7889999999999999, 20, 28, 615064103771059684], ["0-1-imag-0", "imag", 0.7889999999999999, 20, 28, 4209183605724986853], ["0-2-real-0", "real", 0.7889999999999999, 40, 28, 1120654610526687257], ["0-2-imag-0", "imag", 0.7889999999999999, 40, 28, 2032652226514313546], ["0-3-real-0", "real", 0.7889999999999999, 60, 28, 169140118245904652], ["0-3-imag-0", "imag", 0.7889999999999999, 60, 28, 1490270266426038783], ["0-4-real-0", "real", 0.7889999999999999, 5, 28, 781470848193892745], ["0-4-imag-0", "imag", 0.7889999999999999, 5, 28, 3299174615042286175], ["0-5-real-0", "real", 0.7889999999999999, 55, 28, 3447191542741864301], ["0-5-imag-0", "imag", 0.7889999999999999, 55, 28, 4433956812600781769], ["0-6-real-0", "real", 0.7889999999999999, 50, 28, 2078723518269823370], ["0-6-imag-0", "imag", 0.7889999999999999, 50, 28, 1215766992951256818], ["0-7-real-0", "real", 0.7889999999999999, 10, 28, 298633407803020839], ["0-7-imag-0", "imag", 0.7889999999999999, 10, 28, 4134063030724037469]], "created": 1797866481.405114, "max_seconds": null}',0.0,448,6296.22,1,1.79786648140775704384e+09);
CREATE TABLE rounds (number INTEGER PRIMARY KEY, json TEXT NOT NULL);
INSERT INTO "rounds" VALUES(0,'{"points": [[9, 28, 1], [4, 28, 1], [8, 28, 1], [12, 28, 1], [1, 28, 1], [11, 28, 1], [10, 28, 1], [2, 28, 1], [3, 28, 1], [5, 28, 1], [7, 28, 1], [6, 28, 1]], "reason": "a short first look, up to t = 47.34", "measured": []}');
CREATE TABLE tasks (
            key TEXT PRIMARY KEY, round INTEGER NOT NULL REFERENCES rounds,
            part TEXT NOT NULL, step REAL NOT NULL, repeats INTEGER NOT NULL,
            shots INTEGER NOT NULL);
INSERT INTO "tasks" VALUES('0-0-real-0',0,'real',7.88999999999999923616e-01,45,28);
INSERT INTO "tasks" VALUES('0-0-imag-0',0,'imag',7.88999999999999923616e-01,45,28);
INSERT INTO "tasks" VALUES('0-1-real-0',0,'real',7.88999999999999923616e-01,20,28);
INSERT INTO "tasks" VALUES('0-1-imag-0',0,'imag',7.88999999999999923616e-01,20,28);
INSERT INTO "tasks" VALUES('0-2-real-0',0,'real',7.88999999999999923616e-01,40,28);
INSERT INTO "tasks" VALUES('0-2-imag-0',0,'imag',7.88999999999999923616e-01,40,28);
INSERT INTO "tasks" VALUES('0-3-real-0',0,'real',7.88999999999999923616e-01,60,28);
INSERT INTO "tasks" VALUES('0-3-imag-0',0,'imag',7.88999999999999923616e-01,60,28);
INSERT INTO "tasks" VALUES('0-4-real-0',0,'real',7.88999999999999923616e-01,5,28);
INSERT INTO "tasks" VALUES('0-4-imag-0',0,'imag',7.88999999999999923616e-01,5,28);
INSERT INTO "tasks" VALUES('0-5-real-0',0,'real',7.88999999999999923616e-01,55,28);
INSERT INTO "tasks" VALUES('0-5-imag-0',0,'imag',7.88999999999999923616e-01,55,28);
INSERT INTO "tasks" VALUES('0-6-real-0',0,'real',7.88999999999999923616e-01,50,28);
INSERT INTO "tasks" VALUES('0-6-imag-0',0,'imag',7.88999999999999923616e-01,50,28);
INSERT INTO "tasks" VALUES('0-7-real-0',0,'real',7.88999999999999923616e-01,10,28);
INSERT INTO "tasks" VALUES('0-7-imag-0',0,'imag',7.88999999999999923616e-01,10,28);
INSERT INTO "tasks" VALUES('0-8-real-0',0,'real',7.88999999999999923616e-01,15,28);
INSERT INTO "tasks" VALUES('0-8-imag-0',0,'imag',7.88999999999999923616e-01,15,28);
INSERT INTO "tasks" VALUES('0-9-real-0',0,'real',7.88999999999999923616e-01,25,28);
INSERT INTO "tasks" VALUES('0-9-imag-0',0,'imag',7.88999999999999923616e-01,25,28);
INSERT INTO "tasks" VALUES('0-10-real-0',0,'real',7.88999999999999923616e-01,35,28);
INSERT INTO "tasks" VALUES('0-10-imag-0',0,'imag',7.88999999999999923616e-01,35,28);
INSERT INTO "tasks" VALUES('0-11-real-0',0,'real',7.88999999999999923616e-01,30,28);
INSERT INTO "tasks" VALUES('0-11-imag-0',0,'imag',7.88999999999999923616e-01,30,28);
CREATE INDEX executions_by_token ON executions (token);
COMMIT;
