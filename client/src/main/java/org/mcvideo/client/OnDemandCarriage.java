package org.mcvideo.client;

import static java.util.Objects.requireNonNull;

import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.mcvideo.client.video.MediaSource;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.ControlParameters;
import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.Loss;
import org.mcvideo.sip.Session;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.Sdp;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.ResourceList;

/** A call with a dialog and ports of its own. */
final class OnDemandCarriage implements ClientCall.Carriage, Session.Listener {
  private final McvideoClient client;
  private final ClientMedia media;
  private final ClientCall call;
  private @Nullable Session session;
  private Optional<MediaSource> source = Optional.empty();
  private boolean implicitTaken;

  OnDemandCarriage(
      McvideoClient client, ClientMedia media, SessionType type, String group, String peer) {
    this.client = client;
    this.media = media;
    call = new ClientCall(client, media, this, type, group, peer);
  }

  ClientCall call() {
    return call;
  }

  /** TS 24.281 9.2.1.2.1.1 and 9.2.2.2.1.1. */
  void start(CallOptions options) {
    source = options.source();
    call.onAskedFor();
    SipRequest invite =
        client
            .callRequest(
                "INVITE",
                options.sessionIdentity().orElse(client.settings().participating()),
                options)
            .plus("Supported", "100rel")
            .withPart(Sdp.TYPE, media.describe(options.controlled(), source.isPresent()));
    session =
        Session.invite(
            client.agent(),
            options.users().isEmpty()
                ? invite
                : invite.withPart(Bodies.RESOURCE_LIST, new ResourceList(options.users())),
            client.hop(),
            this);
  }

  void receive(IncomingRequest invite) {
    session = Session.receive(client.agent(), invite, this);
    call.identify(session.remoteTarget());
    call.onInvite(invite);
    client.supervise(session, media);
  }

  @Override
  public Session session() {
    return requireNonNull(session);
  }

  @Override
  public void leave(String sessionIdentity) {
    session().end();
  }

  @Override
  public void free() {
    media.close();
  }

  private void takeAnswer(SipResponse response) {
    SessionMedia.answerIn(response)
        .ifPresent(
            answer -> {
              media.accept(answer);
              implicitTaken = answer.parameters().has(ControlParameters.Name.IMPLICIT_REQUEST);
            });
  }

  @Override
  public void onAnswer(Body sdp) {
    SessionMedia.answerIn(SipResponse.of(200).withBody(sdp)).ifPresent(media::accept);
  }

  @Override
  public void onProvisional(SipResponse response) {
    takeAnswer(response);
    if (response.status() == 180) {
      client.report(Event.Kind.RINGING, "");
    }
  }

  @Override
  public void onAnswered(SipResponse response) {
    takeAnswer(response);
    client.supervise(session(), media);
    source.ifPresent(call::expectGrant);
    call.onJoined(
        session().remoteTarget(), Bodies.lenient(response, Bodies.INFO).orElse(McvideoInfo.EMPTY));
    if (!implicitTaken) {
      call.noGrantComing();
    }
  }

  @Override
  public void onRequest(IncomingRequest incoming) {
    call.onRequest(incoming);
  }

  @Override
  public void onEnded(Session.Ending ending) {
    if (ending.message() instanceof SipResponse refusal) {
      call.onRefused(refusal);
    }
    if (ending.loss() == Loss.NONE) {
      call.onOver(ending.cause());
    } else {
      call.onLost(ending.cause());
    }
  }
}
