package org.mcvideo.server.participating;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.Warning;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Refusal;
import org.mcvideo.sip.Hop;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.Notifier;
import org.mcvideo.sip.Subscriber;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;

/**
 * A client's subscription to a call's conference events, passed to the controlling function (TS
 * 24.281 9.2.3.3).
 */
final class ConferenceRelay implements Subscriber.Listener, Notifier.Listener {
  private static final int MAX_EARLY = 16;

  private final Context context;
  private final Clients clients;
  private final IncomingRequest subscribe;
  private final SessionIdentities.Mapping session;
  private final Subscriber upstream;
  private final Binding subscriber;

  /** A NOTIFY may overtake the 200. */
  private final List<SipRequest> early = new ArrayList<>();

  private @Nullable Notifier downstream;
  private boolean over;

  ConferenceRelay(
      Clients clients,
      IncomingRequest subscribe,
      Binding subscriber,
      SessionIdentities.Mapping session) {
    this.clients = clients;
    context = clients.context();
    this.subscribe = subscribe;
    this.session = session;
    this.subscriber = subscriber;
    subscriber.conferences.add(this);
    Hop hop = session.focus().hop();
    McvideoInfo info = McvideoInfo.EMPTY.with(Param.CALLING_USER_ID, subscriber.user);
    SipRequest request =
        context
            .relayed(
                subscribe.request(),
                "SUBSCRIBE",
                context.identities().participating(),
                session.focus().uri())
            .plus("Contact", "<" + hop.flow().localUri("participating") + ">")
            .plus("Event", "conference")
            .plus("Expires", expires())
            .plus("Accept", Bodies.CONFERENCE.name())
            .withPart(
                Bodies.INFO,
                session.group().isEmpty() ? info : info.with(Param.REQUEST_URI, session.group()));
    upstream = new Subscriber(context.agent(), request, hop, this);
  }

  boolean isAbout(String sessionId) {
    return session.id().equals(sessionId);
  }

  private long expires() {
    return subscribe.request().number("Expires").orElse(3600L);
  }

  @Override
  public void onResponse(SipResponse response) {
    if (response.isSuccess() && !subscriber.conferences.contains(this) && early.isEmpty()) {
      subscribe.respond(context.response(Refusal.of(Warning.NO_SUCH_CALL)));
    } else if (response.isSuccess()) {
      downstream =
          new Notifier(
              context.agent(),
              subscribe,
              Context.subscribed(context.identities().participating()),
              session.contact(subscribe.flow()),
              expires(),
              this);
      early.forEach(this::onNotify);
    } else {
      subscribe.respond(Context.passOn(response));
    }
  }

  @Override
  public void onNotify(SipRequest received) {
    SipRequest notify =
        Claims.inCall(clients, session.focus(), session.type(), subscriber.user, session.group())
            .map(claims -> claims.cleaned(received))
            .orElse(received);
    Notifier client = downstream;
    if (client == null) {
      if (early.size() < MAX_EARLY) {
        early.add(notify);
      }
      return;
    }
    // The client knows our functions, and not a partner's.
    Headers headers =
        context.routing().partnerAt(session.focus()).isPresent()
            ? notify.headers().only("P-Preferred-Service")
            : notify.headers().only("P-Asserted-Identity", "P-Preferred-Service");
    Body body =
        Bodies.copy(notify.body(), Bodies.INFO).plus(Bodies.copy(notify.body(), Bodies.CONFERENCE));
    Optional<String> termination = Subscriber.termination(notify);
    over |= termination.isPresent();
    termination.ifPresentOrElse(
        reason -> client.terminate(reason, headers, body), () -> client.send(headers, body));
  }

  @Override
  public void onRefresh(long expires) {
    upstream.refresh(expires);
  }

  /** Either side's end is the other's too. */
  @Override
  public void onEnded() {
    subscriber.conferences.remove(this);
    if (!over) {
      over = true;
      upstream.refresh(0);
      if (downstream != null) {
        downstream.terminate("noresource");
      }
    }
  }
}
