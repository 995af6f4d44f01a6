FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 RESTOCK_DATA_DIR=/data NUMBA_CACHE_DIR=/home/restock/compiled
RUN useradd --create-home --uid 10001 restock && install -d -o restock -m 700 /data

COPY . /tmp/source
RUN pip install --no-cache-dir -c /tmp/source/requirements.txt /tmp/source && rm -r /tmp/source

USER restock
WORKDIR /home/restock
# Compiles the numerical code now, so that no container has to at its start.
RUN python -m worker.warm_up

EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
  CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/healthz', timeout=4)"]
CMD ["restock", "serve", "--host", "0.0.0.0", "--keyless", "locked"]
