package org.mcvideo.server.core;

import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Stream;
import org.mcvideo.runtime.Metrics;

/** What the server gave up waiting for. Its name is the label of mcvideo_expiries_total. */
public enum Deadline {
  SILENT_TRANSMISSION("No RTP came from the transmitter, so its transmission was ended."),
  SILENT_BEFORE_PRIORITY(
      "No RTP came from the transmitter while a priority request waited, so its transmission was"
          + " ended."),
  SILENT_PARTNER(
      "The temporary group's controlling function did not answer, so transmission is arbitrated"
          + " here."),
  DIALOG("The peer did not answer in its dialog, or no longer knows it, so the dialog was ended."),
  PRE_ESTABLISHED_SESSION("The client did not answer on its pre-established session."),
  INVITATION("The INVITE was not answered in time, so it was cancelled."),
  CALL_SETUP("The controlling function did not answer the call in time."),
  NOTIFICATION("A MESSAGE about an emergency could not be delivered, and is not tried again."),
  POSITION("The last location report is too old to be used.");

  private final String explanation;

  Deadline(String explanation) {
    this.explanation = explanation;
  }

  public String explanation() {
    return explanation;
  }

  LongAdder counter(Metrics metrics) {
    return metrics.counter("mcvideo_expiries_total", "deadline", Names.of(this));
  }

  /** An alert rule misses the first increase of a series that is born at 1. */
  public static void register(Metrics metrics) {
    Stream.of(values()).forEach(deadline -> deadline.counter(metrics));
  }
}
