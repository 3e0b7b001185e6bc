package org.mcvideo.runtime;

import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.math.BigDecimal;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * Micrometer's Prometheus text, with numbers written plainly. Micrometer writes le="1.0E-4" and
 * le="1.0", which Prometheus 2 takes for other series than le="0.0001" and le="1".
 */
final class Exposition {
  private static final Pattern NUMBER =
      Pattern.compile("(?<=[{,]le=\")\\d[\\d.E-]*(?=\")|(?<= )-?\\d[\\d.E-]*$");

  /** Micrometer adds this gauge to every timer; it is not one of our series. */
  private static final Pattern MAXIMUM = Pattern.compile("(# \\w+ )?\\w+_seconds_max\\b.*");

  private Exposition() {}

  static String of(PrometheusMeterRegistry registry) {
    return registry
        .scrape()
        .lines()
        .filter(line -> !MAXIMUM.matcher(line).matches())
        .map(line -> line.startsWith("#") ? line : withPlainNumbers(line))
        .collect(Collectors.joining("\n", "", "\n"));
  }

  private static String withPlainNumbers(String sample) {
    return NUMBER
        .matcher(sample)
        .replaceAll(number -> new BigDecimal(number.group()).stripTrailingZeros().toPlainString());
  }
}
