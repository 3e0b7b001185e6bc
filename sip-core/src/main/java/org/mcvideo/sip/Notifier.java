package org.mcvideo.sip;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;

/**
 * The notifying end of a subscription (RFC 6665). NOTIFY requests go out one at a time, in order.
 */
public final class Notifier {
  private static final int MAX_QUEUED = 256;
  private static final long LONGEST_RETRY_SECONDS = 32;

  /** 4.1.2.2 and 4.2.2, with a time-out and a peer that cannot be reached. */
  static final Set<Integer> ENDS_SUBSCRIPTION =
      Set.of(404, 405, 408, 410, 416, 480, 481, 482, 483, 484, 485, 489, 501, 503, 604);

  /** The owner of the state. */
  public interface Listener {
    /** The subscriber refreshed, or with 0 ended, the subscription: send it the state. */
    void onRefresh(long expires);

    void onEnded();
  }

  private final Loop loop;
  private final Dialog dialog;
  private final Listener listener;
  private final String event;
  private final String contact;
  private final Headers identity;
  private final Timer expiry;
  private final Deque<SipRequest> queue = new ArrayDeque<>();
  private long expires;
  private long grantedAt;
  private boolean sending;
  private boolean ended;

  /**
   * Accepts a SUBSCRIBE, or a REFER (RFC 3515), with a 2xx. The owner then sends the first NOTIFY.
   * Each asserts the identity that the 2xx does, unless it is given its own.
   */
  public Notifier(
      UserAgent agent,
      IncomingRequest subscribe,
      SipResponse acceptance,
      String contact,
      long expires,
      Listener listener) {
    this.contact = contact;
    this.listener = listener;
    loop = agent.loop();
    identity = acceptance.headers().only("P-Asserted-Identity");
    event = subscribe.request().is("REFER") ? "refer" : subscribe.request().required("Event");
    expiry = loop.timer(() -> terminate("timeout"));
    dialog = new Dialog(agent, subscribe);
    dialog.open(
        new Dialog.Usage() {
          @Override
          public void onRequest(IncomingRequest incoming) {
            Notifier.this.onRequest(incoming);
          }

          @Override
          public void onPeerLost() {
            end();
          }
        });
    grant(subscribe, acceptance, expires);
  }

  private void grant(IncomingRequest subscribe, SipResponse acceptance, long seconds) {
    expires = seconds;
    grantedAt = loop.nanos();
    expiry.stop();
    if (seconds > 0 && seconds < Syntax.FOREVER) {
      expiry.start(Duration.ofSeconds(seconds));
    }
    subscribe.respond(
        acceptance
            .plus("Contact", contact)
            .plus("Expires", seconds)
            .plus(subscribe.request().headers().only("Record-Route")));
  }

  private void onRequest(IncomingRequest incoming) {
    if (!incoming.request().is("SUBSCRIBE")) {
      incoming.respond(405);
      return;
    }
    SipRequest request = incoming.request();
    HeaderValue own = HeaderValue.parse(event);
    HeaderValue named = request.value("Event").orElse(own);
    if (!named.value().equalsIgnoreCase(own.value())
        || !(event.equals("refer") || named.parameter("id").equals(own.parameter("id")))) {
      incoming.respond(403, "a dialog holds one subscription"); // 4.5.2
      return;
    }
    long seconds = request.number("Expires").orElse(expires);
    Dialog.validateTarget(request);
    dialog.refreshTarget(request);
    grant(incoming, SipResponse.of(200).plus(identity), seconds);
    listener.onRefresh(expires);
  }

  /** Sends state. After a SUBSCRIBE with Expires 0 this is the last NOTIFY. */
  public void send(Headers headers, Body body) {
    if (expires == 0) {
      terminate("timeout", headers, body);
    } else if (queue.size() == MAX_QUEUED) {
      queue.clear();
      terminate("deactivated");
    } else if (!ended) {
      long left =
          expires == Syntax.FOREVER
              ? expires
              : expires - TimeUnit.NANOSECONDS.toSeconds(loop.nanos() - grantedAt);
      enqueue("active;expires=" + Math.max(0, left), headers, body);
    }
  }

  public void terminate(String reason) {
    terminate(reason, Headers.NONE, Body.EMPTY);
  }

  public void terminate(String reason, Headers headers, Body body) {
    if (!ended) {
      enqueue("terminated;reason=" + reason, headers, body);
      end();
    }
  }

  private void end() {
    if (!ended) {
      ended = true;
      expiry.stop();
      dialog.close();
      listener.onEnded();
    }
  }

  private void enqueue(String state, Headers headers, Body body) {
    queue.add(
        SipRequest.inDialog("NOTIFY")
            .plus("Contact", contact)
            .plus("Event", event)
            .plus("Subscription-State", state)
            .plus(headers.first("P-Asserted-Identity").isEmpty() ? identity : Headers.NONE)
            .plus(headers)
            .withBody(body));
    sendNext();
  }

  private void sendNext() {
    if (sending || queue.isEmpty()) {
      return;
    }
    sending = true;
    transmit(queue.remove(), true);
  }

  /** Other refusals leave the subscription standing. A 500 may be over soon. */
  private void transmit(SipRequest notify, boolean first) {
    dialog.send(
        notify,
        response -> {
          if (response.status() == 500 && first) {
            loop.timer(() -> transmit(notify, false)).start(retryAfter(response));
            return;
          }
          sending = !response.isFinal();
          if (ENDS_SUBSCRIPTION.contains(response.status())) {
            queue.clear();
            end();
          }
          sendNext();
        });
  }

  private static Duration retryAfter(SipResponse refusal) {
    String seconds = refusal.header("Retry-After").orElse("").replaceFirst("(?s)\\D.*", "");
    return Duration.ofSeconds(
        seconds.isEmpty()
            ? 1
            : Math.min(LONGEST_RETRY_SECONDS, Syntax.number(seconds, "Retry-After")));
  }
}
