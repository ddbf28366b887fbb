# Each target makes its own virtual environment from the versions in constraints.txt.
# It chooses a Python that works, unless PYTHON names one.
SOURCE ?= sim
STARTER ?= models/moodwire_models/starter

DEMO := .venv-demo
DEV := .venv
HOME_ASSISTANT := .venv-home-assistant

.PHONY: demo test test-quick test-windows test-arm test-home-assistant lint benchmark starter \
	starter-bands schemas constraints wheels soak soak-short

demo: $(DEMO)/.installed
	exec $(DEMO)/bin/moodwire up "$(SOURCE)" $(OPTIONS)

# The tests start hundreds of processes, which must not each compile the source again.
PYTEST := PYTHONDONTWRITEBYTECODE= OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
	$(DEV)/bin/pytest --dist worksteal

test: $(DEV)/.installed
	$(PYTEST) -n 4

QUICK := tests/api tests/bridge tests/edge tests/feed tests/models \
	tests/server/test_store.py tests/server/test_timeline.py tests/test_docs.py \
	tests/test_layout.py --ignore tests/bridge/headsets --ignore tests/edge/test_agent.py \
	--ignore tests/models/training -k "not postgres"

test-quick: $(DEV)/.installed
	$(PYTEST) -n 2 $(QUICK)

# MAIN_JOB= or TESTS= leaves that part out.
MAIN_JOB := tests/test_main_job.py -k "not make_demo"
TESTS := tests/server/test_broker.py tests/bridge/headsets/test_lsl_library.py $(QUICK) \
	--ignore tests/models/extractors/test_image_features.py

test-windows test-arm: test-%: .emulated/%/.unpacked
	@failed=0; \
	$(if $(MAIN_JOB),tools/emulate.sh $(DEV) $* outside $(MAIN_JOB) || failed=1;) \
	$(if $(TESTS),tools/emulate.sh $(DEV) $* inside $(TESTS) || failed=1;) \
	exit $$failed

.emulated/%/.unpacked: tools/unpack_system.sh $(DEV)/.installed
	tools/unpack_system.sh $(DEV) $*
	touch $@

# Its web server would listen on every interface, so it gets a network of its own.
test-home-assistant: $(DEV)/.installed $(HOME_ASSISTANT)/.installed
	HOME_ASSISTANT_PYTHON=$(HOME_ASSISTANT)/bin/python unshare --map-root-user --net sh -c \
		'PATH=$$PATH:/usr/sbin ip link set lo up && $(DEV)/bin/pytest tests/home_assistant'

$(HOME_ASSISTANT)/.installed: tests/home_assistant/requirements.txt | $(DEV)/.installed
	$(DEV)/bin/uv venv --quiet --clear --python 3.14 $(@D)
	$(DEV)/bin/uv pip install --quiet --python $(@D) --requirements $<
	touch $@

lint: $(DEV)/.installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy

benchmark: $(DEV)/.installed
	@missed=0; for name in predict_speed push long_recording long_day startup long_session session_search graph_emd study; do \
		$(DEV)/bin/python benchmarks/$$name.py || missed=1; \
	done; exit $$missed

soak: $(DEV)/.installed
	$(DEV)/bin/python benchmarks/soak.py $(OPTIONS)

# Not a draw, so that each check has a fault that could trip it. Each set-up takes those it can have.
SHORT_SOAK := fill-server-disk:3,pause-agent:12,kill-agent:3,delete-session,kill-server:1,$\
	kill-broker:1,pause-database:20,damage-page,step-server-clock:2,fill-agent-disk:2,lock-database:3

soak-short: $(DEV)/.installed
	$(DEV)/bin/python benchmarks/soak.py --faults $(SHORT_SOAK)

starter: starter-bands
	@test -n "$(EEG_DATA)" || { echo "Set EEG_DATA to the folder with sam40/, eegmat/, eyes/ and gameemo/."; exit 2; }
	$(DEV)/bin/moodwire train "sam40-raw:$(EEG_DATA)/sam40" "sam40:$(EEG_DATA)/sam40" \
		"eegmat:$(EEG_DATA)/eegmat" "eyes:$(EEG_DATA)/eyes" "gameemo:$(EEG_DATA)/gameemo" \
		--method scalpnet --target all \
		--montage ten+cyton+muse+insight+crown+unicorn+F3,F4,P3,P4+P7,P8,O1,O2 \
		--name starter-2 --out "$(STARTER)"

BANDNET = $(DEV)/bin/moodwire train "sam40-raw:$(EEG_DATA)/sam40" "eegmat:$(EEG_DATA)/eegmat" \
	--method bandnet --target arousal

starter-bands: $(DEV)/.installed
	@test -n "$(EEG_DATA)" || { echo "Set EEG_DATA to the folder with sam40/ and eegmat/."; exit 2; }
	$(BANDNET) --bands emotiv --montage ten+insight+muse \
		--name starter-2-emotiv-bands --out "$(STARTER)-bands/emotiv"
	$(BANDNET) --bands muse --montage muse --name starter-2-muse-bands --out "$(STARTER)-bands/muse"

schemas: $(DEV)/.installed
	$(DEV)/bin/python -m moodwire_feed.schemas
	$(DEV)/bin/python -m moodwire_feed.asyncapi > docs/asyncapi.json

# Pin what the development environment holds, after an upgrade in it.
constraints:
	$(DEV)/bin/python tools/pin.py constraints.txt

wheels: $(DEV)/.installed
	$(DEV)/bin/python tools/check_wheels.py

$(DEMO)/.installed: EXTRAS :=
$(DEV)/.installed: EXTRAS := [train,postgres,dev]
%/.installed: pyproject.toml constraints.txt
	@python=$$(for name in python3 python3.14 python3.13 python3.12 python3.11 $(PYTHON); do \
		$$name -c "" 2> /dev/null && echo $$name && break; done); \
	test -n "$$python" || { echo "error: there is no Python. Install Python 3.13." >&2; exit 2; }; \
	$$python tools/make_venv.py $* "$(EXTRAS)" $(PYTHON)
	$*/bin/pip install --quiet --constraint constraints.txt --editable ".$(EXTRAS)"
	touch $@
