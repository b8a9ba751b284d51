# Build from the project's root: docker build -f deploy/Dockerfile .
FROM python:3.13-slim AS build
WORKDIR /source
RUN pip install --no-cache-dir uv==0.13.15
COPY . .
RUN UV_PROJECT_ENVIRONMENT=/opt/deadband uv sync --frozen --no-dev --no-editable --compile-bytecode

FROM python:3.13-slim
COPY --from=build /opt/deadband /opt/deadband
RUN useradd --system --create-home --home-dir /data deadband
USER deadband
WORKDIR /data
ENV PATH=/opt/deadband/bin:$PATH DEADBAND_HOME=/data DEADBAND_ENV=production PYTHONUNBUFFERED=1
EXPOSE 8000
CMD ["deadband", "serve", "--host", "0.0.0.0", "--processes", "2"]
