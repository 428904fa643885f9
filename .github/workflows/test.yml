name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm  # .ci/run installs Debian's packages
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: Start PostgreSQL and Redis
        # Installed rather than run as services, since some tests start and kill servers of their own.
        run: |
          apt-get update -qq
          apt-get install -y -qq --no-install-recommends postgresql redis-server
          sed -i 's/scram-sha-256$/trust/' /etc/postgresql/*/main/pg_hba.conf
          service postgresql restart
          service redis-server start
          runuser -u postgres -- createuser --superuser root
      - name: make test, from a fresh environment
        run: .ci/run
