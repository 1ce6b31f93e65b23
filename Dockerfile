FROM python:3.14-slim-bookworm

# Every optional program that `sago doctor` looks for, and Korean fonts. clamd is a server of its own.
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        libreoffice-writer libreoffice-calc libreoffice-impress redis-server \
        fontconfig fonts-nanum fonts-noto-cjk \
    && rm -r /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY sago /src/sago
COPY services /src/services
COPY libs /src/libs
RUN pip install --no-cache-dir -c /src/constraints.txt "/src[postgres]" \
    && rm -r /src \
    && useradd --uid 10001 --create-home sago \
    && install -d -o sago -g sago /var/lib/sago

USER sago
ENV SAGO_HOME=/var/lib/sago SAGO_HOST=0.0.0.0 SAGO_PORT=8000
VOLUME /var/lib/sago
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=20s --start-period=30s CMD ["sago", "ping"]
CMD ["sago", "serve"]
