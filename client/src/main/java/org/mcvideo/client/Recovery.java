package org.mcvideo.client;

import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.mcvideo.client.video.MediaSource;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.protocol.Warning;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.message.SipResponse;

/**
 * Brings a client back to where it was, after a lost connection or a restart of its server: its
 * authorisation, affiliations, pre-established session, group calls and transmissions.
 */
final class Recovery {
  private static final Duration FIRST_DELAY = Duration.ofSeconds(1);
  private static final Duration LONGEST_DELAY = Duration.ofSeconds(8);

  /** A server that answers and refuses is not asked for a call more often than this. */
  private static final int MAX_REFUSALS = 5;

  private enum State {
    CONNECTED,
    WAITING,
    RESTORING,
    /** Something more was lost while restoring, so another round follows. */
    RESTORING_AGAIN,
    OFF
  }

  /** A call to get back into: by its session identity, or if it has ended, by starting it anew. */
  private static final class LostCall {
    CallOptions next;
    Optional<CallOptions> anew;
    final Optional<MediaSource> source;
    int refusals;

    LostCall(CallOptions next, Optional<CallOptions> anew, Optional<MediaSource> source) {
      this.next = next;
      this.anew = anew;
      this.source = source;
    }
  }

  private final McvideoClient client;
  private final Timer timer;
  private final Map<String, LostCall> lost = new LinkedHashMap<>();
  private final Set<ClientCall> attempts = new HashSet<>();
  private State state = State.CONNECTED;
  private Duration delay = FIRST_DELAY;

  Recovery(McvideoClient client) {
    this.client = client;
    timer = client.loop().timer(this::restore);
  }

  /** The delay is spread, so that a restarted server does not get every client at once. */
  void onLost(String cause) {
    if (state == State.CONNECTED) {
      client.report(Event.Kind.RECONNECTING, cause);
      later();
    } else if (state == State.RESTORING) {
      state = State.RESTORING_AGAIN;
    }
  }

  private void later() {
    state = State.WAITING;
    timer.start(delay.plusMillis(client.loop().random().nextLong(delay.toMillis() / 2)));
    delay = Collections.min(List.of(LONGEST_DELAY, delay.multipliedBy(2)));
  }

  /** A private call is not made again, since that would ring the other user. */
  void onCallLost(ClientCall call, Optional<MediaSource> source, String cause) {
    if (call.type() != SessionType.PRIVATE && !handOver(call, source)) {
      CallOptions anew = CallOptions.group(call.type(), call.ownGroup());
      boolean starts = call.type() == SessionType.PREARRANGED && call.isOurs();
      lost.put(
          call.ownGroup(),
          new LostCall(
              call.type() == SessionType.CHAT ? anew : anew.rejoining(call.identity()),
              Optional.of(anew).filter(options -> starts),
              source));
    }
    onLost(cause);
  }

  /** Gives a transmission to another call on the same group; false if there is none. */
  boolean handOver(ClientCall ended, Optional<MediaSource> source) {
    Optional<ClientCall> other =
        client.callsOn(ended.ownGroup()).filter(call -> call != ended).findFirst();
    other.ifPresent(call -> source.ifPresent(call::transmitOnceJoined));
    return other.isPresent();
  }

  /** Whether the server invited us, or took our own request. */
  void onJoined(ClientCall call) {
    attempts.remove(call);
    LostCall back = lost.remove(call.ownGroup());
    if (back != null) {
      back.source.ifPresent(call::transmitOnceJoined);
    }
  }

  /** The user has no more wish to be in a call on this group. */
  void onLeft(ClientCall call) {
    attempts.remove(call);
    lost.remove(call.ownGroup());
  }

  /** Returns whether the refused call was ours, and will be tried again. */
  boolean onRefused(ClientCall call, SipResponse refusal) {
    LostCall wanted = attempts.remove(call) ? lost.get(call.ownGroup()) : null;
    if (wanted == null) {
      return false;
    }
    if (Warning.NO_SUCH_CALL.isIn(refusal) && wanted.anew.isEmpty()) {
      lost.remove(call.ownGroup());
      return true;
    }
    if (Warning.NO_SUCH_CALL.isIn(refusal)) {
      wanted.next = wanted.anew.get();
      wanted.anew = Optional.empty();
      client.loop().execute(this::rejoin);
      return true;
    }
    if (refusal.status() != 408 && refusal.status() != 503 && ++wanted.refusals >= MAX_REFUSALS) {
      lost.remove(call.ownGroup());
      return false;
    }
    onLost("re-joining was refused with " + refusal);
    return true;
  }

  private void restore() {
    state = State.RESTORING;
    client
        .restore()
        .whenComplete(
            (restored, failure) -> {
              if (state == State.OFF) {
                return;
              }
              if (state == State.RESTORING_AGAIN || failure != null || !restored) {
                later();
                return;
              }
              state = State.CONNECTED;
              delay = FIRST_DELAY;
              client.report(Event.Kind.RECONNECTED, "");
              rejoin();
            });
  }

  private void rejoin() {
    for (Map.Entry<String, LostCall> call : List.copyOf(lost.entrySet())) {
      try {
        if (state != State.OFF && client.callsOn(call.getKey()).findAny().isEmpty()) {
          attempts.add(client.call(call.getValue().next));
        }
      } catch (IOException e) {
        onLost(String.valueOf(e.getMessage()));
      }
    }
  }

  void stop() {
    state = State.OFF;
    timer.stop();
    lost.clear();
  }
}
