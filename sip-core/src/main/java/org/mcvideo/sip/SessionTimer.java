package org.mcvideo.sip;

import java.time.Duration;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.MalformedException;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.transport.Flow;

/** RFC 4028: agrees the interval and the refresher, and finds a peer that has gone. */
final class SessionTimer {
  private static final long MIN_SE = 90;

  /** Each proxy on the way may have a higher minimum. */
  private static final int MAX_RAISES = 4;

  private final Runnable onRefreshDue;
  private final Timer refresh;
  private final Timer expiry;
  private final boolean supervised;
  private final long preferred;
  private long interval;
  private long peerMinimum;
  private int raises;
  private boolean peerAllowsUpdate;
  private @Nullable Boolean weRefresh;

  /** Both ends of a hand-off die together, so it needs no supervision. */
  SessionTimer(UserAgent agent, Flow flow, Runnable onRefreshDue, Runnable onExpiry) {
    this.onRefreshDue = onRefreshDue;
    refresh = agent.loop().timer(onRefreshDue);
    expiry = agent.loop().timer(onExpiry);
    supervised = !flow.isHandOff();
    preferred = agent.sessionExpires().toSeconds();
    interval = preferred;
  }

  /** Answers 422 and returns false if the interval asked for is too short. */
  static boolean admits(IncomingRequest incoming) {
    SipRequest request = incoming.request();
    request.number("Min-SE");
    if (request.number("Session-Expires").orElse(MIN_SE) < MIN_SE && request.supports("timer")) {
      incoming.respond(SipResponse.of(422).plus("Min-SE", MIN_SE));
      return false;
    }
    return true;
  }

  SipRequest offer(SipRequest request) {
    String refresher = weRefresh == null ? "" : weRefresh ? ";refresher=uac" : ";refresher=uas";
    SipRequest offer =
        request
            .plus("Supported", "timer")
            .set("Session-Expires", Math.max(interval, peerMinimum) + refresher);
    return peerMinimum == 0 ? offer : offer.set("Min-SE", peerMinimum);
  }

  /** Takes the Min-SE of a 422; false if that gives no reason to try again. */
  boolean raise(SipResponse tooSmall) {
    long minimum = seconds(tooSmall, "Min-SE", 0);
    if (minimum <= interval || ++raises > MAX_RAISES) {
      return false;
    }
    interval = minimum;
    peerMinimum = minimum;
    return true;
  }

  /** Section 7.2. If the peer knows no session timers we refresh all the same. */
  void onAnswer(SipResponse response) {
    interval = Math.max(MIN_SE, seconds(response, "Session-Expires", interval));
    start(!refresher(response).equals("uas"));
  }

  /** Section 9: the interval may be shortened, but not below Min-SE. */
  SipResponse answer(SipRequest request, SipResponse response) {
    // Section 7.4: our later requests state the largest minimum that the dialog has seen.
    peerMinimum = Math.max(peerMinimum, seconds(request, "Min-SE", 0));
    long floor = Math.max(MIN_SE, seconds(request, "Min-SE", 0));
    interval = Math.max(floor, Math.min(preferred, seconds(request, "Session-Expires", preferred)));
    boolean supported = request.supports("timer");
    boolean ours = !supported || refresher(request).equals("uas");
    start(ours);
    SipResponse answer =
        response.set("Session-Expires", interval + (ours ? ";refresher=uas" : ";refresher=uac"));
    return supported ? answer.plus("Require", "timer") : answer;
  }

  private void start(boolean ours) {
    weRefresh = ours;
    stop();
    if (supervised) {
      expiry.start(Duration.ofSeconds(interval - Math.min(32, interval / 3)));
      if (ours) {
        refresh.start(Duration.ofSeconds(interval / 2));
      }
    }
  }

  void learn(SipMessage<?> theirs) {
    peerAllowsUpdate |= theirs.lists("Allow", "UPDATE");
  }

  SipRequest refreshRequest(Body lastSdp) {
    return peerAllowsUpdate
        ? SipRequest.inDialog("UPDATE")
        : SipRequest.inDialog("INVITE").withBody(lastSdp);
  }

  /** A refresh is tried again until the session expires. */
  void onRefused(SipResponse refusal, Duration afterGlare) {
    peerAllowsUpdate &= refusal.status() != 405 && refusal.status() != 501;
    if (refusal.status() == 422 && raise(refusal)) {
      onRefreshDue.run();
    } else {
      refresh.start(refusal.status() == 491 ? afterGlare : Duration.ofSeconds(5));
    }
  }

  void stop() {
    refresh.stop();
    expiry.stop();
  }

  private static String refresher(SipMessage<?> message) {
    return message
        .value("Session-Expires")
        .flatMap(v -> v.parameter("refresher"))
        .orElse("")
        .toLowerCase(Locale.ROOT);
  }

  private static long seconds(SipMessage<?> message, String header, long otherwise) {
    try {
      return message.number(header).orElse(otherwise);
    } catch (MalformedException e) {
      return otherwise;
    }
  }
}
