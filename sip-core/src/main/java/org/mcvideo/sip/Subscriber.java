package org.mcvideo.sip;

import java.time.Duration;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;

/**
 * The subscribing end of a subscription (RFC 6665). It lasts as long as its owner asked, and is
 * refreshed if the notifier grants less.
 */
public final class Subscriber {
  /** How long a NOTIFY may take that is due (timer N). */
  private static final Duration TIMER_N = Duration.ofSeconds(32);

  /** The user of the state. */
  public interface Listener {
    /** The final response to the initial SUBSCRIBE. A failure ends the subscription. */
    void onResponse(SipResponse response);

    void onNotify(SipRequest notify);

    default void onEnded() {}
  }

  private enum State {
    NOTIFY_WAIT,
    ACTIVE,
    /** We have asked for its end, and wait for the last NOTIFY. */
    ENDING,
    TERMINATED
  }

  private final Loop loop;
  private final Dialog dialog;
  private final Listener listener;
  private final Headers repeated;
  private final Timer giveUp;
  private final Timer renewal;
  private State state = State.NOTIFY_WAIT;

  /** What the owner asked for, and when, in the loop's seconds. */
  private long wanted;

  private long askedAt;
  private long renewalAt;

  /** A refresh that was asked for before there was a dialog to send it in. */
  private OptionalLong deferred = OptionalLong.empty();

  /** Sends a SUBSCRIBE, which needs From, To, Contact, Event and Expires. */
  public Subscriber(UserAgent agent, SipRequest subscribe, Hop hop, Listener listener) {
    this.listener = listener;
    loop = agent.loop();
    repeated = subscribe.headers().only("Contact", "Event");
    giveUp = loop.timer(this::end);
    renewal = loop.timer(() -> send(Math.max(1, secondsWanted())));
    want(subscribe.number("Expires").orElse(0L));
    dialog = new Dialog(agent, subscribe, hop);
    dialog.open(
        new Dialog.Usage() {
          @Override
          public void onRequest(IncomingRequest incoming) {
            Subscriber.this.onRequest(incoming);
          }

          @Override
          public void onPeerLost() {
            end();
          }
        });
    dialog.send(subscribe, this::onFirstResponse);
  }

  private long now() {
    return TimeUnit.NANOSECONDS.toSeconds(loop.nanos());
  }

  private void want(long seconds) {
    wanted = seconds;
    askedAt = now();
  }

  private long secondsWanted() {
    return wanted == Syntax.FOREVER ? wanted : wanted - (now() - askedAt);
  }

  private void onFirstResponse(SipResponse response) {
    if (response.isSuccess() && !dialog.isConfirmed()) {
      dialog.establish(response);
    }
    if (response.isSuccess() && state == State.NOTIFY_WAIT) {
      giveUp.start(TIMER_N);
    }
    if (response.isFinal()) {
      listener.onResponse(response);
    }
    if (response.isSuccess()) {
      onGranted(response.header("Expires"));
      sendDeferred();
    } else if (response.isFinal()) {
      end();
    }
  }

  /** Refreshes the subscription, or with 0 ends it. */
  public void refresh(long expires) {
    if (state == State.TERMINATED) {
      return;
    }
    want(expires);
    renewal.stop();
    if (expires == 0) {
      state = State.ENDING;
      giveUp.start(TIMER_N);
    }
    deferred = OptionalLong.of(expires);
    sendDeferred();
  }

  private void sendDeferred() {
    if (deferred.isPresent() && dialog.isConfirmed() && state != State.TERMINATED) {
      long expires = deferred.getAsLong();
      deferred = OptionalLong.empty();
      send(expires);
    }
  }

  /** After other refusals the subscription stands until its time is up (4.1.2.2). */
  private void send(long expires) {
    dialog.send(
        SipRequest.inDialog("SUBSCRIBE").plus(repeated).plus("Expires", expires),
        response -> {
          if (response.isSuccess()) {
            dialog.refreshTarget(response);
            onGranted(response.header("Expires"));
          } else if (Notifier.ENDS_SUBSCRIPTION.contains(response.status())
              || (response.isFinal() && expires == 0)) {
            end();
          }
        });
  }

  /** The lifetime in a 2xx or a NOTIFY is the one that holds (4.1.2.1, 4.1.3). */
  private void onGranted(Optional<String> stated) {
    if (state == State.ENDING
        || state == State.TERMINATED
        || stated.filter(text -> text.matches("\\d+")).isEmpty()) {
      return;
    }
    long seconds = Syntax.number(stated.get(), "expires");
    // A notifier that counts down from "for ever" still means it.
    boolean endless = seconds > Syntax.FOREVER / 2;
    if (state == State.ACTIVE && endless) {
      giveUp.stop();
    } else if (state == State.ACTIVE) {
      giveUp.start(TIMER_N.plusSeconds(seconds));
    }
    long delay = Math.max(1, seconds / 2);
    if (!endless
        && seconds > 0
        && seconds + 2 < secondsWanted()
        && (!renewal.isRunning() || now() + delay < renewalAt)) {
      renewalAt = now() + delay;
      renewal.start(Duration.ofSeconds(delay));
    }
  }

  /** The reason in a NOTIFY that ends its subscription. */
  public static Optional<String> termination(SipRequest notify) {
    HeaderValue state = HeaderValue.parse(notify.required("Subscription-State"));
    return state.value().equalsIgnoreCase("terminated")
        ? Optional.of(state.parameter("reason").orElse("noresource"))
        : Optional.empty();
  }

  private void onRequest(IncomingRequest incoming) {
    SipRequest notify = incoming.request();
    HeaderValue own = HeaderValue.parse(repeated.first("Event").orElse(""));
    HeaderValue named = notify.value("Event").orElse(own);
    if (!notify.is("NOTIFY")) {
      incoming.respond(405);
    } else if (!named.value().equalsIgnoreCase(own.value())) {
      incoming.respond(489);
    } else if (!named.parameter("id").equals(own.parameter("id"))) {
      incoming.respond(481);
    } else {
      onNotify(incoming);
    }
  }

  private void onNotify(IncomingRequest incoming) {
    SipRequest notify = incoming.request();
    boolean last = termination(notify).isPresent();
    if (dialog.isConfirmed()) {
      dialog.refreshTarget(notify);
    } else {
      dialog.establish(notify);
    }
    if (state == State.NOTIFY_WAIT) {
      state = State.ACTIVE;
      giveUp.stop();
    }
    onGranted(notify.value("Subscription-State").flatMap(value -> value.parameter("expires")));
    try {
      listener.onNotify(notify);
      incoming.respond(200);
    } finally {
      if (last) {
        end();
      }
    }
    sendDeferred();
  }

  private void end() {
    if (state != State.TERMINATED) {
      state = State.TERMINATED;
      giveUp.stop();
      renewal.stop();
      dialog.close();
      listener.onEnded();
    }
  }
}
