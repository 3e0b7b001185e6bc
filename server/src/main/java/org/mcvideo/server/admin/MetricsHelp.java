package org.mcvideo.server.admin;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Properties;

/** What each series means, for its help line in /metrics. */
public final class MetricsHelp {
  private static final Properties TEXTS = load();

  private MetricsHelp() {}

  public static String of(String series) {
    return TEXTS.getProperty(series, "");
  }

  private static Properties load() {
    try {
      var texts = new Properties();
      texts.load(new ByteArrayInputStream(Web.resource("metrics.properties")));
      return texts;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
