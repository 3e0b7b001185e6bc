package org.mcvideo.client;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.control.ControlMessage;
import org.mcvideo.media.control.Field;
import org.mcvideo.media.control.FieldId;
import org.mcvideo.media.control.MessageType;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.Mcvideo;
import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.Loss;
import org.mcvideo.sip.Session;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.Part;
import org.mcvideo.sip.message.Sdp;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.body.ResourceList;

/** The client's pre-established session, and the calls on it (TS 24.281 22.2.2.2.1). */
final class PreEstablishedCarriage implements ClientCall.Carriage, Session.Listener {
  private static final String CONTENT_ID = "call@client.invalid";

  /** How long a Connect for a call that has just ended is taken for a late repetition. */
  private static final long LATE_NANOS = Duration.ofMillis(1500).toNanos();

  private enum State {
    OPENING,
    /** Opening in place of one that was lost. */
    REOPENING,
    OPEN,
    LOST,
    CLOSED
  }

  private final McvideoClient client;
  private final ClientMedia media;
  private final Session session;
  private final CompletableFuture<Void> ready;
  private @Nullable ClientCall call;
  private State state;
  private String endedIdentity = "";
  private long endedAt;

  /** REFERs that leave a call and have no answer yet. One of them would end a new call too. */
  private int leaving;

  /** What a re-INVITE said of a call whose Connect it overtook. */
  private McvideoInfo early = McvideoInfo.EMPTY;

  PreEstablishedCarriage(
      McvideoClient client, ClientMedia media, CompletableFuture<Void> ready, boolean again) {
    state = again ? State.REOPENING : State.OPENING;
    this.client = client;
    this.media = media;
    this.ready = ready;
    media.onSessionControl(this::onSessionControl);
    session =
        Session.invite(
            client.agent(),
            client
                .request("INVITE", client.settings().preEstablished())
                .plus(Mcvideo.ACCEPT_CONTACT)
                .plus("Contact", client.contact())
                .withPart(Bodies.INFO, client.info(""))
                .withPart(Sdp.TYPE, media.describe(true, false)),
            client.hop(),
            this);
  }

  /** A session is SRTP or RTP for its whole life, and a private call's key needs an INVITE. */
  boolean suits(Optional<Keychain.CallKeys> keys) {
    return state == State.OPEN
        && call == null
        && leaving == 0
        && media.isSrtp() == keys.isPresent()
        && keys.flatMap(Keychain.CallKeys::message).isEmpty();
  }

  boolean isLost() {
    return state == State.LOST;
  }

  /** With criteria the cid names the info body; otherwise a list of the users or the group. */
  ClientCall start(CallOptions options) {
    ClientCall started =
        new ClientCall(
            client,
            media,
            this,
            options.type(),
            options.target(),
            String.join(" ", options.users()));
    call = started;
    early = McvideoInfo.EMPTY;
    started.onAskedFor();
    endedIdentity = "";
    media.useKeys(client.keysOfGroup(options.target()));
    media.use(null);
    options.source().ifPresent(started::expectGrant);
    SipRequest refer = refer(client.callRequest("REFER", session.remoteTarget(), options));
    refer =
        options.source().isPresent() ? refer.withPart(Sdp.TYPE, media.describe(true, true)) : refer;
    List<String> entries =
        !options.users().isEmpty()
            ? options.users()
            : options.target().isEmpty() ? List.of() : List.of(options.target());
    if (options.sessionIdentity().isPresent()) {
      refer = refer.plus("Refer-To", "<" + options.sessionIdentity().get() + ">");
    } else {
      boolean listed = !entries.isEmpty() && !options.extra().has(Param.CRITERIA);
      Body body =
          listed
              ? refer.body().with(Bodies.RESOURCE_LIST, new ResourceList(entries))
              : refer.body();
      String referred = (listed ? Bodies.RESOURCE_LIST : Bodies.INFO).name();
      refer =
          refer
              .plus("Refer-To", "<cid:" + CONTENT_ID + ">")
              .plus("Require", "multiple-refer")
              .plus("Content-ID", "<" + CONTENT_ID + ">")
              .withBody(
                  new Body(
                      body.parts().stream()
                          .map(
                              part ->
                                  part.type().equals(referred)
                                      ? Part.of(
                                          part.headers().plus("Content-ID", "<" + CONTENT_ID + ">"),
                                          part.content())
                                      : part)
                          .toList()));
    }
    client
        .agent()
        .send(
            refer,
            client.hop(),
            response -> {
              if (!response.isSuccess()) {
                onRefused(started, response);
              } else if (options.type() == SessionType.ADHOC) {
                started.onJoined(
                    "", Bodies.lenient(response, Bodies.INFO).orElse(McvideoInfo.EMPTY));
              }
            });
    return started;
  }

  private void onRefused(ClientCall started, SipResponse refusal) {
    // The server's own call on that group may have crossed the REFER, and been taken for its
    // outcome.
    if (!started.hasJoined() || refusal.status() != 486) {
      started.onRefused(refusal);
    }
    if (!started.hasJoined()) {
      started.onOver("refused with " + refusal);
    }
    if (refusal.status() == 404 || refusal.status() == 408 || refusal.status() == 481) {
      session.probe(Duration.ofSeconds(3));
    }
  }

  private SipRequest refer(SipRequest request) {
    return request
        .plus("Refer-Sub", "false")
        .plus("Supported", "norefersub")
        .plus("Target-Dialog", session.targetDialog());
  }

  private void onSessionControl(ControlMessage message) {
    String identity = message.text(FieldId.MCPC_SESSION).orElse("");
    if (message.type() == MessageType.CONNECT) {
      onConnect(message, identity);
    } else if (message.type() == MessageType.DISCONNECT) {
      acknowledge();
      onDisconnect(identity, message.text(FieldId.MCPC_WARNING));
    }
  }

  private void acknowledge() {
    media.send(ControlMessage.of(MessageType.ACKNOWLEDGE, Field.of(FieldId.MCPC_REASON_CODE, 0)));
  }

  /** A Connect that cannot be placed is left unacknowledged: if it is meant, it comes again. */
  private void onConnect(ControlMessage message, String identity) {
    String group = message.text(FieldId.MCPC_GROUP).orElse("");
    boolean late =
        call == null
            && identity.equals(endedIdentity)
            && client.loop().nanos() - endedAt < LATE_NANOS;
    boolean crosses =
        isCalling()
            && message.text(FieldId.MCPC_INVITING_USER).isPresent()
            && !requireNonNull(call).ownGroup().equals(group);
    if (late || crosses || leaving > 0) {
      return;
    }
    acknowledge();
    if (call != null && !call.identity().isEmpty() && !call.identity().equals(identity)) {
      call.onOver("another call took the session");
    }
    SessionType type =
        switch (message.number(FieldId.MCPC_SESSION).orElse(3)) {
          case 1 -> SessionType.PRIVATE;
          case 4 -> SessionType.CHAT;
          default -> SessionType.PREARRANGED;
        };
    McvideoInfo info =
        group.isEmpty() ? McvideoInfo.EMPTY : McvideoInfo.EMPTY.with(Param.CALLING_GROUP_ID, group);
    info = early.get(Param.CALLING_GROUP_ID).orElse("").equals(group) ? info.with(early) : info;
    early = McvideoInfo.EMPTY;
    incoming(type, group, message.text(FieldId.MCPC_INVITING_USER).orElse(""))
        .onJoined(identity, info);
  }

  /** One without an identity refuses our REFER. One with another call's is late. */
  private void onDisconnect(String identity, Optional<String> warning) {
    ClientCall current = call;
    boolean meant =
        current != null
            && (identity.isEmpty()
                ? isCalling()
                : current.identity().isEmpty()
                    ? !isCalling()
                    : current.identity().equals(identity));
    if (current != null && meant && Loss.of(warning.stream().toList()) != Loss.NONE) {
      current.onLost("Disconnect");
    } else if (current != null && meant) {
      warning
          .filter(
              text ->
                  !client
                      .recovery()
                      .onRefused(current, SipResponse.of(480).warning("server", text)))
          .ifPresent(text -> client.report(Event.Kind.FAILED, "the call: " + text));
      current.onOver("Disconnect");
    }
    if (call == null && !identity.isEmpty()) {
      noteEnded(identity);
    }
  }

  private boolean isCalling() {
    return call != null && call.isOurs() && !call.hasJoined();
  }

  private void noteEnded(String identity) {
    endedIdentity = identity;
    endedAt = client.loop().nanos();
    early = McvideoInfo.EMPTY;
  }

  private ClientCall incoming(SessionType type, String group, String caller) {
    if (call == null) {
      call = new ClientCall(client, media, this, type, group, caller);
      media.useKeys(client.keysOfGroup(group));
      client.onBegun(call);
    }
    return call;
  }

  @Override
  public Session session() {
    return session;
  }

  @Override
  public void leave(String sessionIdentity) {
    noteEnded(sessionIdentity);
    leaving++;
    String target = sessionIdentity.isEmpty() ? session.remoteTarget() : sessionIdentity;
    client
        .agent()
        .send(
            refer(client.request("REFER", session.remoteTarget()))
                .plus("Contact", client.contact())
                .plus("Refer-To", "<" + target + ";method=BYE>"),
            client.hop(),
            response -> leaving--);
  }

  @Override
  public void free() {
    call = null;
    media.use(null);
  }

  @Override
  public void onAnswered(SipResponse response) {
    SessionMedia.answerIn(response).ifPresent(media::accept);
    state = State.OPEN;
    client.supervise(session, media);
    client.report(Event.Kind.PRE_ESTABLISHED, "");
    ready.complete(null);
  }

  /** A re-INVITE with Answer-Mode offers a call. */
  @Override
  public void onAnswer(Body sdp) {
    SessionMedia.answerIn(SipResponse.of(200).withBody(sdp)).ifPresent(media::accept);
  }

  @Override
  public void onRequest(IncomingRequest incoming) {
    McvideoInfo info = Bodies.info(incoming.request());
    boolean offersCall = incoming.request().header("Answer-Mode").isPresent();
    if (offersCall && (isCalling() || leaving > 0)) {
      incoming.respond(491);
    } else if (offersCall) {
      if (call != null) {
        call.onOver("another call took the session");
      }
      early = McvideoInfo.EMPTY;
      ClientCall offered =
          incoming(
              SessionType.of(info).orElse(SessionType.PREARRANGED),
              info.get(Param.CALLING_GROUP_ID).orElse(""),
              info.get(Param.CALLING_USER_ID).orElse(""));
      offered.belongTo(info);
      incoming.onCancel(
          () -> {
            incoming.respond(487);
            offered.onOver("cancelled");
          });
      offered.onInvite(incoming);
    } else if (call != null) {
      call.onRequest(incoming);
    } else {
      early = leaving > 0 ? McvideoInfo.EMPTY : info;
      incoming.respond(SipResponse.of(200).withPart(Sdp.TYPE, media.describe(true, false)));
    }
  }

  @Override
  public void onEnded(Session.Ending ending) {
    State before = state;
    if (ending.message() instanceof SipResponse refusal) {
      ready.completeExceptionally(
          before == State.REOPENING
              ? new IOException(refusal.toString())
              : client.fail("the pre-established session", refusal));
    }
    ready.completeExceptionally(new IOException(ending.cause()));
    state = State.CLOSED;
    if (call != null && ending.loss() != Loss.NONE) {
      call.onLost("the pre-established session was lost");
    }
    close();
    if (before == State.REOPENING || ending.loss() != Loss.NONE) {
      state = State.LOST;
      client.recovery().onLost(ending.cause());
    }
  }

  void close() {
    if (call != null) {
      call.onOver("the pre-established session ended");
    }
    state = State.CLOSED;
    session.end();
    media.close();
  }
}
