package org.mcvideo.server.trace;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.call.ControlLog;
import org.mcvideo.server.core.Views;

/** The messages of one call, or of one request that led to none. */
final class Trace {
  private static final int CAPACITY = 400;

  /** One Call-ID. */
  static final class Dialog {
    Trace trace;
    String party = "";

    Dialog(Trace trace) {
      this.trace = trace;
    }

    Trace trace() {
      while (trace.absorbedBy != null) {
        trace = trace.absorbedBy;
      }
      return trace;
    }
  }

  /** A message, or the refusal of one. */
  record Entry(Dialog dialog, Packet packet, Views.@Nullable Refusal refusal) {}

  final Deque<Entry> entries = new ArrayDeque<>(4);
  final Deque<Views.Step> expiries = new ArrayDeque<>(0);
  Views.@Nullable Trace summary;
  @Nullable ControlLog control;
  @Nullable Trace absorbedBy;
  @Nullable Set<Trace> list;
  long bytes;

  /** Returns by how many bytes it grew. */
  long add(Entry entry) {
    long before = bytes;
    entries.add(entry);
    bytes += entry.packet().bytes().length;
    if (entries.size() > CAPACITY) {
      bytes -= entries.remove().packet().bytes().length;
    }
    return bytes - before;
  }

  void addExpiry(Views.Step step) {
    if (expiries.size() == CAPACITY) {
      expiries.remove();
    }
    expiries.add(step);
  }
}
