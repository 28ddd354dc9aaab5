-- H3+ on `local`, adaptive and extrapolated, stopped by its cap. Never edit this file.
PRAGMA application_id = 1129402437;
PRAGMA user_version = 3;
BEGIN TRANSACTION;
CREATE TABLE counts (
            handle TEXT NOT NULL REFERENCES executions, key TEXT NOT NULL REFERENCES tasks,
            zeros INTEGER NOT NULL, ones INTEGER NOT NULL, PRIMARY KEY (handle, key));
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-0-real-0',28,0);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-0-imag-0',20,8);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-1-real-0',25,3);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-1-imag-0',16,12);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-2-real-0',1,27);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-2-imag-0',22,6);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-3-real-0',0,28);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-3-imag-0',22,6);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-4-real-0',14,14);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-4-imag-0',17,11);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-5-real-0',14,14);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-5-imag-0',15,13);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-6-real-0',10,18);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-6-imag-0',3,25);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-7-real-0',5,23);
INSERT INTO "counts" VALUES('2e77c065311c447b8f5c1d88c259b0d7','0-7-imag-0',4,24);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-8-real-0',15,13);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-8-imag-0',16,12);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-9-real-0',14,14);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-9-imag-0',17,11);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-10-real-0',18,10);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-10-imag-0',1,27);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-11-real-0',19,9);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-11-imag-0',1,27);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-12-real-0',14,14);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-12-imag-0',10,18);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-13-real-0',17,11);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-13-imag-0',12,16);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-14-real-0',0,28);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-14-imag-0',18,10);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-15-real-0',0,28);
INSERT INTO "counts" VALUES('638c07da7b17436486523d248335f975','0-15-imag-0',18,10);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-16-real-0',14,14);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-16-imag-0',16,12);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-17-real-0',21,7);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-17-imag-0',13,15);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-18-real-0',10,18);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-18-imag-0',12,16);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-19-real-0',16,12);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-19-imag-0',15,13);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-20-real-0',12,16);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-20-imag-0',28,0);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-21-real-0',16,12);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-21-imag-0',28,0);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-22-real-0',14,14);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-22-imag-0',19,9);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-23-real-0',18,10);
INSERT INTO "counts" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','0-23-imag-0',13,15);
CREATE TABLE executions (
            handle TEXT PRIMARY KEY, token TEXT NOT NULL REFERENCES jobs, state TEXT NOT NULL,
            cost_usd REAL, shots INTEGER NOT NULL DEFAULT 0, runtime REAL NOT NULL DEFAULT 0,
            message TEXT NOT NULL DEFAULT '');
INSERT INTO "executions" VALUES('2e77c065311c447b8f5c1d88c259b0d7','2e77c065311c447b8f5c1d88c259b0d7','done',0.0,448,4833.36,'');
INSERT INTO "executions" VALUES('638c07da7b17436486523d248335f975','638c07da7b17436486523d248335f975','done',0.0,448,5.52384000000000105522e+03,'');
INSERT INTO "executions" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','019a4499f2bb47e5b9966aa9fed4d4cb','done',0.0,448,7.59528000000000247382e+03,'');
CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL);
INSERT INTO "facts" VALUES('campaign','{"name": "h3+", "seed": 0, "variables": {}, "hamiltonian": {"atoms": "H 0 0 0; H 0 0 0.9; H 0 0.8 0.3", "geometry": null, "xyz": null, "fcidump": null, "pauli": null, "model": null, "basis": null, "basis_file": null, "cartesian": null, "unit": null, "charge": 1, "spin": null, "multiplicity": null, "active_electrons": null, "active_orbitals": null, "freeze_core": null, "mapping": null, "taper": true, "qubits": null, "lattice": null, "sites": null, "coupling": null, "field": null, "anisotropy": null, "hopping": null, "interaction": null, "electrons": null}, "state": {"method": "cisd", "roots": [0, 1], "threshold": null, "max_determinants": null, "active_electrons": null, "active_orbitals": null, "determinants": null, "qasm": null}, "spectrum": null, "plan": {"precision": 0.001, "levels": null, "lowest": null, "spins": null, "strategy": "adaptive", "sparsity": null, "signal_length": null, "time_step": null, "samples": null, "shots": null, "max_time": null, "guesses": [], "calibration_shots": null}, "circuit": {"order": 2, "trotter_step": null, "control": null, "fold": false, "extrapolate": true, "twirl": null, "verify": null, "recipe": null}, "provider": {"name": null, "device": null, "options": {}}, "budget": {"max_usd": null, "max_shots": 1400, "max_runtime": null, "max_seconds": null, "allow_infeasible": false, "rebuy_unreadable": false, "usd_per_job": null, "usd_per_shot": null, "usd_per_minute": null}, "forecast": {"overlap": null, "gap": null, "basis": null}}');
INSERT INTO "facts" VALUES('identity','{"seed": 0, "hamiltonian.atoms": "H 0 0 0; H 0 0 0.9; H 0 0.8 0.3", "hamiltonian.charge": 1, "state.method": "cisd", "state.roots": [0, 1], "plan.strategy": "adaptive", "circuit.extrapolate": true}');
INSERT INTO "facts" VALUES('problem','{"hamiltonian": {"qubits": 4, "x": [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4, 5, 5, 5, 5, 6, 6, 6, 6, 7, 7, 7, 7, 8, 8, 8, 8, 8, 8, 8, 8, 9, 9, 9, 9, 10, 10, 10, 10, 11, 11, 11, 11, 12, 12, 12, 12, 12, 12, 12, 12, 13, 13, 13, 13, 14, 14, 14, 14, 15, 15, 15, 15], "z": [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 0, 2, 4, 6, 8, 10, 12, 14, 0, 1, 4, 5, 8, 9, 12, 13, 0, 3, 4, 7, 8, 11, 12, 15, 0, 1, 2, 3, 8, 9, 10, 11, 0, 2, 8, 10, 0, 1, 8, 9, 0, 3, 8, 11, 0, 1, 2, 3, 4, 5, 6, 7, 0, 2, 4, 6, 0, 1, 4, 5, 0, 3, 4, 7, 0, 1, 2, 3, 12, 13, 14, 15, 0, 2, 12, 14, 0, 1, 12, 13, 0, 3, 12, 15], "coefficients": [0.11846628200077142, -0.21496418112316654, 0.27388666670878736, 0.11846628200077142, 0.15134632546733798, 0.14412983194863102, -0.14904348855478755, -0.21496418112316654, 0.14412983194863102, 0.16408532841590984, -0.1312486520359004, 0.27388666670878736, -0.14904348855478755, -0.1312486520359004, 0.1667091680631745, -0.0014968301525855304, -0.0014968301525855304, -0.004083788976956347, -0.004083788976956347, 0.018036070878982652, 0.018036070878982652, 0.020623029744594953, 0.020623029744594953, -0.0003779620488039881, -0.0003779620488039881, -0.00016666580977545684, -0.00016666580977545684, 0.0019252106613692503, 0.0019252106613692503, 0.0018514193052702442, 0.0018514193052702442, 0.0010295057330490243, 0.0010295057330490243, 0.0020512215348476165, 0.0020512215348476165, -0.010488951667930856, -0.010488951667930856, -0.011510667454737392, -0.011510667454737392, -0.0014968301525855304, -0.004083788976956347, 0.018036070878982652, 0.020623029744594953, -0.0014968301525855304, -0.004083788976956347, 0.018036070878982652, 0.020623029744594953, 0.035840981694699604, 0.035840981694699604, 0.035840981694699604, 0.035840981694699604, -0.009750990803450113, -0.009750990803450113, -0.009750990803450113, -0.009750990803450113, 9.791338697633847e-05, 9.791338697633847e-05, 9.791338697633847e-05, 9.791338697633847e-05, -0.0003779620488039881, -0.00016666580977545684, 0.0019252106613692503, 0.0018514193052702442, -0.0003779620488039881, -0.00016666580977545684, 0.0019252106613692503, 0.0018514193052702442, -0.009750990803450113, -0.009750990803450113, -0.009750990803450113, -0.009750990803450113, 0.019842841680556757, 0.019842841680556757, 0.019842841680556757, 0.019842841680556757, -0.02183450937141342, -0.02183450937141342, -0.02183450937141342, -0.02183450937141342, 0.0010295057330490243, 0.0020512215348476165, -0.010488951667930856, -0.011510667454737392, 0.0010295057330490243, 0.0020512215348476165, -0.010488951667930856, -0.011510667454737392, 9.791338697633847e-05, 9.791338697633847e-05, 9.791338697633847e-05, 9.791338697633847e-05, -0.02183450937141342, -0.02183450937141342, -0.02183450937141342, -0.02183450937141342, 0.03589154961147779, 0.03589154961147779, 0.03589154961147779, 0.03589154961147779]}, "constant": -0.18509506549177945, "state": {"indices": [2, 5, 6, 8, 9, 10], "real": [0.11573833497967438, 0.7002509818970483, 0.4808334682209463, 0.11573833497967438, 0.4808334682209463, -0.14302513646809603], "imag": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]}, "description": "H3+ in sto-3g, 2 electrons in 3 orbitals; CISD roots 0, 1", "unit": "hartree", "untapered_qubits": 6, "trials": [{"indices": [5, 10], "real": [0.9953915720084021, -0.09589378694494266], "imag": [0.0, 0.0]}, {"indices": [2, 6, 8, 9, 10], "real": [0.1645195311043358, 0.6834943387156388, 0.1645195311043358, 0.6834943387156388, -0.10741334022253506], "imag": [0.0, 0.0, 0.0, 0.0, 0.0]}], "levels": 2, "preparation": null, "reference": null, "uses_exact_answer": false, "warnings": [], "catalogue": {"entries": [{"energy": -1.2670355378320757, "error": 0.0, "weight": 0.5042366851372074, "wanted": true, "spin": 0, "symmetry": "A''", "degeneracy": 1, "label": "1 1A''"}, {"energy": -0.7369027058668749, "error": 0.0, "weight": 1.8367099231598242e-34, "wanted": false, "spin": 2, "symmetry": "A''", "degeneracy": 1, "label": "1 3A''"}, {"energy": -0.6142689271266233, "error": 0.0, "weight": 3.829238234676866e-33, "wanted": false, "spin": 2, "symmetry": "A''", "degeneracy": 1, "label": "2 3A''"}, {"energy": -0.5039627400512544, "error": 0.0, "weight": 0.4955574913764617, "wanted": true, "spin": 0, "symmetry": "A''", "degeneracy": 1, "label": "2 1A''"}, {"energy": -0.3828217079786691, "error": 0.0, "weight": 9.435335695153522e-05, "wanted": false, "spin": 0, "symmetry": "A''", "degeneracy": 1, "label": "3 1A''"}, {"energy": 0.055518936041075495, "error": 0.0, "weight": 7.703719777548943e-34, "wanted": false, "spin": 2, "symmetry": "A''", "degeneracy": 1, "label": "3 3A''"}, {"energy": 0.19247809634395374, "error": 0.0, "weight": 2.762058563285284e-05, "wanted": false, "spin": 0, "symmetry": "A''", "degeneracy": 1, "label": "4 1A''"}, {"energy": 0.27005279699259654, "error": 0.0, "weight": 2.281447649252064e-09, "wanted": false, "spin": 0, "symmetry": "A''", "degeneracy": 1, "label": "5 1A''"}, {"energy": 0.4297635720898293, "error": 0.0, "weight": 8.384726229863668e-05, "wanted": false, "spin": 0, "symmetry": "A''", "degeneracy": 1, "label": "6 1A''"}], "lowest": null, "group": "Cs", "doubts": [], "warnings": ["state.roots counts only singlets, and leaves out 1 3A'' (near -0.7369) and 2 3A'' (near -0.6143); plan.lowest takes every spin"], "notes": []}}');
INSERT INTO "facts" VALUES('plan','{"levels": 2, "shift": -0.18509506549177945, "center": -0.8550674729766622, "time_step": 4.11, "steps_per_point": 1, "signal_length": 12, "sparsity": 3, "outlook": {"energies": [-1.0819404723402963, -0.31886767455947745, -0.19772664248689192, 0.6148586375816085, 0.3775731618357328, 0.4551478624843753], "weights": [0.5042366851372078, 0.4955574913764611, 9.435335695159309e-05, 8.384726229863766e-05, 2.7620585632855886e-05, 2.2814476492709163e-09], "wanted": 2, "background": 0.0, "clarity": []}, "trotter_bias": [-8.412069042509581e-05, -4.18740068405918e-06], "bias_order": 2, "design": {"control": "directional", "order": 2, "fold": false, "extrapolate": true, "twirl": "none", "verify": false, "pattern": null, "schemes": []}, "aliased": false, "warnings": [], "choice": null, "main": [], "ratio": 2.0, "since": 0, "earlier": null, "strength_bias": [], "ranges": null}');
INSERT INTO "facts" VALUES('versions','{"python": "3.11.7", "cqpe-hw": "0.1.0", "numpy": "2.4.6", "scipy": "1.17.1", "numba": "0.68.1", "pyscf": "2.15.1", "qiskit": "2.6.3", "qiskit-nature": "0.8.0", "qiskit-aer": "0.18.4", "qiskit-ibm-runtime": "0.52.1", "amazon-braket-sdk": "1.127.5"}');
INSERT INTO "facts" VALUES('where','{"provider": "local", "device": "simulator", "noisy": false}');
INSERT INTO "facts" VALUES('unpriced','false');
INSERT INTO "facts" VALUES('declined','false');
INSERT INTO "facts" VALUES('resources','{"samples": 24, "shots_per_sample": 28, "circuits": 48, "total_shots": 1344, "calibration_shots": 0, "t_runtime": 17952.480000000003, "t_max": 49.32000000000001, "time_step": 4.11, "signal_length": 12, "sparsity": 3, "compression": 0.48, "trotter_step": 4.11, "qubits": 5, "depth_max": 9984, "two_qubit_gates_max": 5480, "two_qubit_gates_total": 108456, "duration_max": null, "signal_left": 1.0, "jobs": 3, "qpu_seconds": null, "cost_usd": 0.0, "two_qubit_gates_run": 3036768}');
INSERT INTO "facts" VALUES('exact','[-1.2670355378320761, -0.5039627400512565]');
INSERT INTO "facts" VALUES('state','"stopped"');
INSERT INTO "facts" VALUES('message','"the budget ends before the precision is met: the next job could bring the run to 2,160 shots, past budget.max_shots = 1400; to go on, resume with --set budget.max_shots=MORE"');
CREATE TABLE instances (
            key TEXT PRIMARY KEY REFERENCES tasks, instance INTEGER NOT NULL);
CREATE TABLE jobs (
            token TEXT PRIMARY KEY, json TEXT NOT NULL, reserve_usd REAL NOT NULL,
            shots INTEGER NOT NULL, runtime REAL NOT NULL,
            attempts INTEGER NOT NULL, attempted REAL NOT NULL);
INSERT INTO "jobs" VALUES('2e77c065311c447b8f5c1d88c259b0d7','{"tasks": [["0-0-real-0", "real", 4.11, 10, 28, 3773786154452240959], ["0-0-imag-0", "imag", 4.11, 10, 28, 4418624753318352238], ["0-1-real-0", "real", 2.055, 20, 28, 4059447381424051235], ["0-1-imag-0", "imag", 2.055, 20, 28, 1812429303469846733], ["0-2-real-0", "real", 4.11, 2, 28, 2532009441238629446], ["0-2-imag-0", "imag", 4.11, 2, 28, 1473742778825380548], ["0-3-real-0", "real", 2.055, 4, 28, 4123493112532320429], ["0-3-imag-0", "imag", 2.055, 4, 28, 3990569907418582606], ["0-4-real-0", "real", 4.11, 1, 28, 2330784561696425602], ["0-4-imag-0", "imag", 4.11, 1, 28, 3248092217054757027], ["0-5-real-0", "real", 2.055, 2, 28, 4552119349185993985], ["0-5-imag-0", "imag", 2.055, 2, 28, 704916302856142376], ["0-6-real-0", "real", 4.11, 8, 28, 3823912647895623085], ["0-6-imag-0", "imag", 4.11, 8, 28, 206799959161951313], ["0-7-real-0", "real", 2.055, 16, 28, 1334691176610010098], ["0-7-imag-0", "imag", 2.055, 16, 28, 471880979696384470]], "created": 1798140265.8706446, "max_seconds": null, "instances": [null, null, null, null, null, null, null, null, null, null, null, null, null, null, null, null]}',0.0,448,4833.36,1,1.79814026587679982186e+09);
INSERT INTO "jobs" VALUES('638c07da7b17436486523d248335f975','{"tasks": [["0-8-real-0", "real", 4.11, 3, 28, 2900958968571984185], ["0-8-imag-0", "imag", 4.11, 3, 28, 97735618200449430], ["0-9-real-0", "real", 2.055, 6, 28, 830271506016641755], ["0-9-imag-0", "imag", 2.055, 6, 28, 3567501937730487670], ["0-10-real-0", "real", 4.11, 4, 28, 2350470966224330742], ["0-10-imag-0", "imag", 4.11, 4, 28, 1041453387918001947], ["0-11-real-0", "real", 2.055, 8, 28, 1189317076819079200], ["0-11-imag-0", "imag", 2.055, 8, 28, 4237037018911321370], ["0-12-real-0", "real", 4.11, 5, 28, 3909212083580883234], ["0-12-imag-0", "imag", 4.11, 5, 28, 301235533765771480], ["0-13-real-0", "real", 2.055, 10, 28, 1243522722004834694], ["0-13-imag-0", "imag", 2.055, 10, 28, 3462786207501609624], ["0-14-real-0", "real", 4.11, 12, 28, 3441596411766270959], ["0-14-imag-0", "imag", 4.11, 12, 28, 2564171142663800529], ["0-15-real-0", "real", 2.055, 24, 28, 2080844422034967541], ["0-15-imag-0", "imag", 2.055, 24, 28, 117021894984739367]], "created": 1798140265.8832214, "max_seconds": null, "instances": [null, null, null, null, null, null, null, null, null, null, null, null, null, null, null, null]}',0.0,448,5.52384000000000105522e+03,1,1.798140265885743618e+09);
INSERT INTO "jobs" VALUES('019a4499f2bb47e5b9966aa9fed4d4cb','{"tasks": [["0-16-real-0", "real", 4.11, 9, 28, 544548887832095449], ["0-16-imag-0", "imag", 4.11, 9, 28, 2821841783207702083], ["0-17-real-0", "real", 2.055, 18, 28, 147569697815915370], ["0-17-imag-0", "imag", 2.055, 18, 28, 283635588494171835], ["0-18-real-0", "real", 4.11, 7, 28, 135822723879937889], ["0-18-imag-0", "imag", 4.11, 7, 28, 1570931555540356084], ["0-19-real-0", "real", 2.055, 14, 28, 4439631485433720597], ["0-19-imag-0", "imag", 2.055, 14, 28, 1567717574504466447], ["0-20-real-0", "real", 4.11, 6, 28, 11422559745991148], ["0-20-imag-0", "imag", 4.11, 6, 28, 2687053888932065878], ["0-21-real-0", "real", 2.055, 12, 28, 3839525342736301260], ["0-21-imag-0", "imag", 2.055, 12, 28, 4200866035170513749], ["0-22-real-0", "real", 4.11, 11, 28, 3551414192863568838], ["0-22-imag-0", "imag", 4.11, 11, 28, 399201523352480739], ["0-23-real-0", "real", 2.055, 22, 28, 278789936187105216], ["0-23-imag-0", "imag", 2.055, 22, 28, 1532348235828314381]], "created": 1798140265.8915157, "max_seconds": null, "instances": [null, null, null, null, null, null, null, null, null, null, null, null, null, null, null, null]}',0.0,448,7.59528000000000247382e+03,1,1.79814026589402294162e+09);
CREATE TABLE outcomes (
            handle TEXT NOT NULL REFERENCES executions, key TEXT NOT NULL REFERENCES tasks,
            packed BLOB NOT NULL, PRIMARY KEY (handle, key));
CREATE TABLE rounds (number INTEGER PRIMARY KEY, json TEXT NOT NULL);
INSERT INTO "rounds" VALUES(0,'{"points": [[10, 28, 1, 1], [10, 28, 2, 1], [2, 28, 1, 1], [2, 28, 2, 1], [1, 28, 1, 1], [1, 28, 2, 1], [8, 28, 1, 1], [8, 28, 2, 1], [3, 28, 1, 1], [3, 28, 2, 1], [4, 28, 1, 1], [4, 28, 2, 1], [5, 28, 1, 1], [5, 28, 2, 1], [12, 28, 1, 1], [12, 28, 2, 1], [9, 28, 1, 1], [9, 28, 2, 1], [7, 28, 1, 1], [7, 28, 2, 1], [6, 28, 1, 1], [6, 28, 2, 1], [11, 28, 1, 1], [11, 28, 2, 1]], "reason": "a short first look, up to t = 49.32", "measured": [], "is_remedy": false}');
CREATE TABLE tasks (
            key TEXT PRIMARY KEY, round INTEGER NOT NULL REFERENCES rounds,
            part TEXT NOT NULL, step REAL NOT NULL, repeats INTEGER NOT NULL,
            shots INTEGER NOT NULL);
INSERT INTO "tasks" VALUES('0-0-real-0',0,'real',4.11,10,28);
INSERT INTO "tasks" VALUES('0-0-imag-0',0,'imag',4.11,10,28);
INSERT INTO "tasks" VALUES('0-1-real-0',0,'real',2.055,20,28);
INSERT INTO "tasks" VALUES('0-1-imag-0',0,'imag',2.055,20,28);
INSERT INTO "tasks" VALUES('0-2-real-0',0,'real',4.11,2,28);
INSERT INTO "tasks" VALUES('0-2-imag-0',0,'imag',4.11,2,28);
INSERT INTO "tasks" VALUES('0-3-real-0',0,'real',2.055,4,28);
INSERT INTO "tasks" VALUES('0-3-imag-0',0,'imag',2.055,4,28);
INSERT INTO "tasks" VALUES('0-4-real-0',0,'real',4.11,1,28);
INSERT INTO "tasks" VALUES('0-4-imag-0',0,'imag',4.11,1,28);
INSERT INTO "tasks" VALUES('0-5-real-0',0,'real',2.055,2,28);
INSERT INTO "tasks" VALUES('0-5-imag-0',0,'imag',2.055,2,28);
INSERT INTO "tasks" VALUES('0-6-real-0',0,'real',4.11,8,28);
INSERT INTO "tasks" VALUES('0-6-imag-0',0,'imag',4.11,8,28);
INSERT INTO "tasks" VALUES('0-7-real-0',0,'real',2.055,16,28);
INSERT INTO "tasks" VALUES('0-7-imag-0',0,'imag',2.055,16,28);
INSERT INTO "tasks" VALUES('0-8-real-0',0,'real',4.11,3,28);
INSERT INTO "tasks" VALUES('0-8-imag-0',0,'imag',4.11,3,28);
INSERT INTO "tasks" VALUES('0-9-real-0',0,'real',2.055,6,28);
INSERT INTO "tasks" VALUES('0-9-imag-0',0,'imag',2.055,6,28);
INSERT INTO "tasks" VALUES('0-10-real-0',0,'real',4.11,4,28);
INSERT INTO "tasks" VALUES('0-10-imag-0',0,'imag',4.11,4,28);
INSERT INTO "tasks" VALUES('0-11-real-0',0,'real',2.055,8,28);
INSERT INTO "tasks" VALUES('0-11-imag-0',0,'imag',2.055,8,28);
INSERT INTO "tasks" VALUES('0-12-real-0',0,'real',4.11,5,28);
INSERT INTO "tasks" VALUES('0-12-imag-0',0,'imag',4.11,5,28);
INSERT INTO "tasks" VALUES('0-13-real-0',0,'real',2.055,10,28);
INSERT INTO "tasks" VALUES('0-13-imag-0',0,'imag',2.055,10,28);
INSERT INTO "tasks" VALUES('0-14-real-0',0,'real',4.11,12,28);
INSERT INTO "tasks" VALUES('0-14-imag-0',0,'imag',4.11,12,28);
INSERT INTO "tasks" VALUES('0-15-real-0',0,'real',2.055,24,28);
INSERT INTO "tasks" VALUES('0-15-imag-0',0,'imag',2.055,24,28);
INSERT INTO "tasks" VALUES('0-16-real-0',0,'real',4.11,9,28);
INSERT INTO "tasks" VALUES('0-16-imag-0',0,'imag',4.11,9,28);
INSERT INTO "tasks" VALUES('0-17-real-0',0,'real',2.055,18,28);
INSERT INTO "tasks" VALUES('0-17-imag-0',0,'imag',2.055,18,28);
INSERT INTO "tasks" VALUES('0-18-real-0',0,'real',4.11,7,28);
INSERT INTO "tasks" VALUES('0-18-imag-0',0,'imag',4.11,7,28);
INSERT INTO "tasks" VALUES('0-19-real-0',0,'real',2.055,14,28);
INSERT INTO "tasks" VALUES('0-19-imag-0',0,'imag',2.055,14,28);
INSERT INTO "tasks" VALUES('0-20-real-0',0,'real',4.11,6,28);
INSERT INTO "tasks" VALUES('0-20-imag-0',0,'imag',4.11,6,28);
INSERT INTO "tasks" VALUES('0-21-real-0',0,'real',2.055,12,28);
INSERT INTO "tasks" VALUES('0-21-imag-0',0,'imag',2.055,12,28);
INSERT INTO "tasks" VALUES('0-22-real-0',0,'real',4.11,11,28);
INSERT INTO "tasks" VALUES('0-22-imag-0',0,'imag',4.11,11,28);
INSERT INTO "tasks" VALUES('0-23-real-0',0,'real',2.055,22,28);
INSERT INTO "tasks" VALUES('0-23-imag-0',0,'imag',2.055,22,28);
CREATE INDEX executions_by_token ON executions (token);
COMMIT;
