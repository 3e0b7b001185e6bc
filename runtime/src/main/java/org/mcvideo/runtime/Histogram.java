package org.mcvideo.runtime;

import io.micrometer.core.instrument.Timer;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.LongStream;

/** Durations in Prometheus buckets. Safe on any thread. */
public final class Histogram {
  private static final Duration[] BOUNDS =
      LongStream.of(
              100,
              500,
              1000,
              5000,
              10_000,
              50_000,
              100_000,
              300_000,
              1_000_000,
              5_000_000,
              30_000_000)
          .mapToObj(micros -> Duration.of(micros, ChronoUnit.MICROS))
          .toArray(Duration[]::new);

  private final PrometheusMeterRegistry registry;
  private final String series;
  private final Timer timer;

  /** One that belongs to no {@link Metrics}. */
  public Histogram() {
    this(new PrometheusMeterRegistry(PrometheusConfig.DEFAULT), "duration_seconds", "");
  }

  Histogram(PrometheusMeterRegistry registry, String name, String help) {
    this.registry = registry;
    series = name.endsWith("_seconds") ? name : name + "_seconds";
    timer =
        Timer.builder(series).description(help).serviceLevelObjectives(BOUNDS).register(registry);
  }

  public void observe(long nanos) {
    timer.record(nanos, TimeUnit.NANOSECONDS);
  }

  /** Its series in the Prometheus text format, under this name. */
  public String text(String name) {
    return Exposition.of(registry)
        .lines()
        .filter(line -> line.matches(series + "_(bucket|sum|count)\\b.*"))
        .map(line -> name + line.substring(series.length()) + "\n")
        .collect(Collectors.joining());
  }
}
