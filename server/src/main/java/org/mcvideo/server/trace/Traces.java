package org.mcvideo.server.trace;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.Objects.requireNonNull;

import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.call.ControlLog;
import org.mcvideo.runtime.Loop;
import org.mcvideo.server.core.Deadline;
import org.mcvideo.server.core.Names;
import org.mcvideo.server.core.Subject;
import org.mcvideo.server.core.Views;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.sip.transport.Tap;

/**
 * Sorts the SIP on the wire into calls, and keeps the latest within bounds. It lives on the
 * signalling loop.
 */
public final class Traces implements Tap {
  private static final int LISTED = 200;
  private static final int UNCLAIMED = 2000;
  private static final int DIALOGS = 30_000;
  private static final int LONGEST_CALL_ID = 256;
  private static final long BYTES = Math.min(32 << 20, Runtime.getRuntime().maxMemory() / 32);

  private final Loop loop;
  private final LinkedHashMap<String, Trace.Dialog> dialogs = new LinkedHashMap<>(16, 0.75f, true);

  /**
   * Apart, so that a flood of refusals pushes out no call. In each the least recently used comes
   * first.
   */
  private final Set<Trace> calls = new LinkedHashSet<>();

  private final Set<Trace> refused = new LinkedHashSet<>();
  private final Set<Trace> unclaimed = new LinkedHashSet<>();
  private long bytes;

  public Traces(Loop loop) {
    this.loop = loop;
  }

  @Override
  public void onMessage(boolean sent, Flow flow, String callId, byte[] message) {
    Trace.Dialog dialog = dialogs.get(callId);
    if (dialog == null
        && callId.length() <= LONGEST_CALL_ID
        && List.of("INVI", "REFE", "MESS")
            .contains(new String(message, 0, Math.min(4, message.length), ISO_8859_1))) {
      dialog = dialog(callId);
    }
    if (dialog != null) {
      add(new Trace.Entry(dialog, packet(sent, flow, message), null));
    }
  }

  private Packet packet(boolean sent, Flow flow, byte[] message) {
    return new Packet(loop.now(), sent, flow.local().address(), flow.remote(), message);
  }

  private Trace.Dialog dialog(String callId) {
    Trace.Dialog dialog = dialogs.get(callId);
    if (dialog == null) {
      dialog = new Trace.Dialog(new Trace());
      list(dialog.trace, unclaimed);
      dialogs.put(callId, dialog);
      if (dialogs.size() > DIALOGS) {
        dialogs.remove(dialogs.keySet().iterator().next());
      }
    }
    return dialog;
  }

  private void add(Trace.Entry entry) {
    Trace trace = entry.dialog().trace();
    if (trace.list != null) {
      bytes += trace.add(entry);
      list(trace, trace.list);
    }
  }

  private void list(Trace trace, Set<Trace> list) {
    if (trace.list != null) {
      trace.list.remove(trace);
    }
    trace.list = list;
    list.add(trace);
    if (list.size() > (trace.summary == null ? UNCLAIMED : LISTED)) {
      forget(list.iterator().next());
    }
    while (bytes > BYTES) {
      forget(
          (unclaimed.size() > 1
                  ? unclaimed
                  : refused.isEmpty() ? (calls.isEmpty() ? unclaimed : calls) : refused)
              .iterator()
              .next());
    }
  }

  private void forget(Trace trace) {
    requireNonNull(trace.list).remove(trace);
    trace.list = null;
    trace.control = null;
    trace.entries.clear();
    trace.expiries.clear();
    bytes -= trace.bytes;
    trace.bytes = 0;
  }

  /** Lists a call. From now on its id may stand for a Call-ID. */
  public void onCall(String id, String user, String group, @Nullable ControlLog control) {
    Trace trace = dialog(id).trace();
    trace.summary =
        new Views.Trace(control == null ? Syntax.randomToken() : id, loop.now(), user, group, null);
    trace.control = control;
    list(trace, calls);
  }

  /**
   * Says that the dialog {@code other}, which is with {@code party}, belongs to the same call as
   * {@code known}.
   */
  public void link(String known, String other, String party) {
    Trace.Dialog first = dialog(known);
    Trace.Dialog second = dialog(other);
    Trace into = first.trace();
    Trace from = second.trace();
    first.party = first.party.isEmpty() ? party : first.party;
    second.party = party;
    second.trace = into;
    if (!from.equals(into) && from.summary == null && from.list != null) {
      List<Trace.Entry> moved = List.copyOf(from.entries);
      forget(from);
      from.absorbedBy = into;
      moved.forEach(this::add);
    }
  }

  public void onRefusal(Subject subject, Views.Refusal refusal) {
    SipRequest request = subject.incoming().request();
    Flow flow = subject.incoming().flow();
    if (request.callId().length() > LONGEST_CALL_ID
        || (flow.isHandOff() && !dialogs.containsKey(request.callId()))) {
      return;
    }
    if (!dialogs.containsKey(request.callId())) {
      add(new Trace.Entry(dialog(request.callId()), packet(false, flow, request.encode()), null));
    }
    Trace.Dialog dialog = dialog(request.callId());
    Trace trace = dialog.trace();
    dialog.party = dialog.party.isEmpty() ? subject.user() : dialog.party;
    if (trace.summary == null) {
      String user =
          subject.user().isEmpty()
              ? HeaderValue.parse(request.required("From")).bracketed()
              : subject.user();
      trace.summary =
          new Views.Trace(Syntax.randomToken(), loop.now(), user, subject.groupId(), refusal);
      list(trace, refused);
    }
    add(new Trace.Entry(dialog, packet(true, flow, new byte[0]), refusal));
  }

  public void onExpiry(String callId, String party, Deadline deadline) {
    Trace.Dialog dialog = dialogs.get(callId);
    if (dialog != null && dialog.trace().list != null) {
      dialog
          .trace()
          .addExpiry(
              new Views.Step(
                  loop.now(), "expiry", true, party, Names.of(deadline), deadline.explanation()));
    }
  }

  /** Newest first. */
  public List<Views.Trace> summaries() {
    return Stream.concat(calls.stream(), refused.stream())
        .map(trace -> requireNonNull(trace.summary))
        .sorted(Comparator.comparing(Views.Trace::startedAt).reversed())
        .toList();
  }

  /** A copy that may leave the loop. */
  public Optional<Recording> find(String id) {
    return Stream.concat(calls.stream(), refused.stream())
        .filter(trace -> requireNonNull(trace.summary).id().equals(id))
        .findFirst()
        .map(Recording::new);
  }
}
