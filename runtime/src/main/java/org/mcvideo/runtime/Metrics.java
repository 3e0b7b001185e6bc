package org.mcvideo.runtime;

import static java.util.Objects.requireNonNull;

import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.binder.MeterBinder;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.util.Map;
import java.util.Queue;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.LongSupplier;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Counters, gauges and histograms by Prometheus series name, in a Micrometer registry. A counter is
 * a bare adder that Micrometer reads, so counting a packet is one addition. Safe on any thread.
 */
public final class Metrics {
  private final PrometheusMeterRegistry registry =
      new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
  private final UnaryOperator<String> help;
  private final Map<String, LongAdder> counters = new ConcurrentHashMap<>();
  private final Map<String, Histogram> histograms = new ConcurrentHashMap<>();
  private final Map<String, LongSupplier> gauges = new ConcurrentHashMap<>();
  private final Map<String, Long> samples = new ConcurrentHashMap<>();

  /** Meters are registered at the next scrape: never on a loop, and never in a client. */
  private final Queue<MeterBinder> unregistered = new ConcurrentLinkedQueue<>();

  public Metrics() {
    this(name -> "");
  }

  /** {@code help} gives the help line for the name of a series. */
  public Metrics(UnaryOperator<String> help) {
    this.help = help;
  }

  /** One series of a counter. Label values come from the code, never from the wire. */
  public LongAdder counter(String name, String label, String value) {
    return counters.computeIfAbsent(
        name + "{" + label + "=\"" + value + "\"}", key -> newCounter(name, label, value));
  }

  public LongAdder counter(
      String name, String label, String value, String otherLabel, String otherValue) {
    return counters.computeIfAbsent(
        name + "{" + label + "=\"" + value + "\"," + otherLabel + "=\"" + otherValue + "\"}",
        key -> newCounter(name, label, value, otherLabel, otherValue));
  }

  private LongAdder newCounter(String name, String... labelsAndValues) {
    var count = new LongAdder();
    unregistered.add(
        meters ->
            FunctionCounter.builder(name, count, LongAdder::doubleValue)
                .tags(labelsAndValues)
                .description(help.apply(name))
                .register(meters));
    return count;
  }

  public Histogram histogram(String name) {
    return histograms.computeIfAbsent(name, key -> new Histogram(registry, name, help.apply(name)));
  }

  public Map<String, Histogram> histograms() {
    return new TreeMap<>(histograms);
  }

  public void gauge(String name, LongSupplier value) {
    if (gauges.put(name, value) == null) {
      unregistered.add(
          meters ->
              Gauge.builder(name, () -> samples.getOrDefault(name, 0L))
                  .description(help.apply(name))
                  .register(meters));
    }
  }

  /** Reads the gauges for the next scrape. Call it on the loop that owns what they measure. */
  public void sampleGauges() {
    gauges.forEach((name, gauge) -> samples.put(name, gauge.getAsLong()));
  }

  /** Every series in the Prometheus text format, with the gauges as they were last sampled. */
  public synchronized String scrape() {
    for (MeterBinder meter = unregistered.poll(); meter != null; meter = unregistered.poll()) {
      meter.bindTo(registry);
    }
    return Exposition.of(registry);
  }

  /** Every series with its present value, sorted by name. */
  public Map<String, Long> snapshot() {
    Map<String, Long> values = new TreeMap<>();
    counters.forEach((name, counter) -> values.put(name, counter.sum()));
    gauges.forEach((name, gauge) -> values.put(name, gauge.getAsLong()));
    return values;
  }

  /** Those of the named gauges that exist. */
  public Map<String, Long> gauges(String... names) {
    return Stream.of(names)
        .filter(gauges::containsKey)
        .collect(
            Collectors.toMap(name -> name, name -> requireNonNull(gauges.get(name)).getAsLong()));
  }
}
