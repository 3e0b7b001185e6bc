package org.mcvideo.sip;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.Sdp;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.transport.Flow;

/**
 * An INVITE dialog, at either end. It sends and awaits ACK and PRACK, detects glare, and runs the
 * session timer, so that its owner sees only the requests that mean something.
 */
public final class Session {
  private static final int MAX_HELD = 16;

  /** The owner of a session. */
  public interface Listener {
    /** A 1xx other than 100 to our initial INVITE. */
    default void onProvisional(SipResponse response) {}

    /** The 2xx to our initial INVITE, already acknowledged. */
    default void onAnswered(SipResponse response) {}

    /** An initial INVITE that the owner gave up has had its final response. */
    default void onAbandoned() {}

    /** The peer's SDP in an ACK, or in its 2xx to a refresh. It answers the last that we sent. */
    default void onAnswer(Body sdp) {}

    /** A re-INVITE or UPDATE that is more than a refresh, or an INFO. */
    void onRequest(IncomingRequest incoming);

    /** Called once, unless the owner itself ended or refused the session. */
    void onEnded(Ending ending);
  }

  /**
   * Why a session ended.
   *
   * @param message the BYE, or the response that refused our INVITE
   * @param crossed whether the BYE crossed an INVITE, so that the user may never have read its 2xx
   */
  public record Ending(String cause, @Nullable SipMessage<?> message, Loss loss, boolean crossed) {
    public static final Ending PEER_LOST = new Ending("the other end is gone", null);

    public Ending(String cause, @Nullable SipMessage<?> message) {
      this(cause, message, Loss.NONE, false);
    }
  }

  private final UserAgent agent;
  private final Dialog dialog;
  private final Listener listener;
  private final SessionTimer timer;

  /** Requests that wait for the peer's ACK or PRACK. */
  private final Deque<Runnable> held = new ArrayDeque<>();

  private String contact;
  private Body localSdp = Body.EMPTY;
  private @Nullable InviteResponder received;
  private @Nullable OutgoingInvite sent;
  private @Nullable Liveness liveness;
  private SipRequest lateBye = SipRequest.inDialog("BYE");

  /** Our UPDATE requests whose offers have no answer yet. */
  private int offering;

  /** The peer's last UPDATE with an offer. */
  private @Nullable IncomingRequest offered;

  private boolean established;
  private boolean ended;

  private Session(UserAgent agent, Dialog dialog, String contact, Listener listener) {
    this.agent = agent;
    this.dialog = dialog;
    this.contact = contact;
    this.listener = listener;
    timer =
        new SessionTimer(
            agent,
            dialog.flow(),
            this::refresh,
            () -> fail("the session timer expired", Loss.SILENT));
    dialog.open(new Requests());
  }

  /** Sends an INVITE, which needs From, To and Contact. */
  public static Session invite(UserAgent agent, SipRequest invite, Hop hop, Listener listener) {
    var session =
        new Session(agent, new Dialog(agent, invite, hop), invite.required("Contact"), listener);
    session.sendInvite(invite, session::onInitialResponse);
    return session;
  }

  /** Takes charge of an INVITE. Answer it through {@code invite}, with Contact in a 1xx or 2xx. */
  public static Session receive(UserAgent agent, IncomingRequest invite, Listener listener) {
    var session = new Session(agent, new Dialog(agent, invite), "", listener);
    session.take(invite);
    Runnable cancel = () -> session.fail("cancelled", Loss.NONE);
    invite.onCancel(cancel);
    invite.onAbort(() -> listener.onEnded(new Ending("the INVITE could not be handled", null)));
    requireNonNull(session.received).onExpiry(cancel);
    return session;
  }

  public String callId() {
    return dialog.callId();
  }

  /** The peer's Contact URI. */
  public String remoteTarget() {
    return dialog.target();
  }

  /** Whether we sent the initial INVITE. */
  public boolean isInitiator() {
    return dialog.isInitiator();
  }

  public Flow flow() {
    return dialog.flow();
  }

  /** How long to wait after a 491 (RFC 3261 14.1). */
  public Duration glareDelay() {
    var random = agent.loop().random();
    return Duration.ofMillis(
        10L * (dialog.isInitiator() ? random.nextInt(210, 401) : random.nextInt(1, 201)));
  }

  /**
   * Ends an established session whose peer has sent nothing for {@code idle}, and then does not
   * answer a probe within {@code patience}.
   *
   * @param lastMedia when its last packet came, on the loop's clock
   */
  public void supervise(Duration idle, Duration patience, LongSupplier lastMedia) {
    if (liveness == null && !ended) {
      liveness =
          new Liveness(
              agent.loop(),
              dialog,
              idle,
              patience,
              lastMedia,
              () -> received != null && received.awaitsAck(),
              loss ->
                  fail(
                      loss == Loss.SILENT ? "no answer to a probe" : "the other end has restarted",
                      loss));
    }
  }

  /** Has a supervised peer prove now that it is there. */
  public void probe(Duration patience) {
    if (liveness != null) {
      liveness.probe(patience);
    }
  }

  /** Whether the peer has been probed, and has not yet answered. */
  public boolean isInDoubt() {
    return liveness != null && liveness.isProbing();
  }

  /**
   * Sends a re-INVITE, UPDATE or INFO once the peer has acknowledged our last response. A re-INVITE
   * that meets another in progress gets 491 from this end.
   */
  public void request(SipRequest request, Consumer<SipResponse> responses) {
    if (ended) {
      answerLocally(responses, 481);
    } else if (isUnacknowledged()) {
      if (held.size() < MAX_HELD) {
        held.add(() -> request(request, responses));
      } else {
        answerLocally(responses, 500);
      }
    } else if (!request.is("INVITE") && !dialog.exists()) {
      answerLocally(responses, 500);
    } else if (!request.is("INVITE")) {
      int offers = request.is("UPDATE") && request.body().has(Sdp.TYPE) ? 1 : 0;
      offering += offers;
      dialog.send(
          request.is("UPDATE") ? complete(request) : request,
          response -> {
            offering -= response.isFinal() ? offers : 0;
            onResponse(request, response, responses);
          });
    } else if (sent != null || received != null) {
      answerLocally(responses, 491);
    } else {
      sendInvite(request, response -> onResponse(request, response, responses));
    }
  }

  /** For a request whose content could be outdated by the time that it may be sent. */
  public void whenAcknowledged(Runnable action) {
    if (!ended && isUnacknowledged() && held.size() < MAX_HELD) {
      held.add(() -> whenAcknowledged(action));
    } else {
      action.run();
    }
  }

  private boolean isUnacknowledged() {
    return received != null && (received.awaitsAck() || received.awaitsPrack());
  }

  /** Cancels our re-INVITE, if one is waiting for its answer. */
  public void cancelReinvite() {
    if (sent != null && established) {
      sent.cancel();
    }
  }

  /** Cancels this re-INVITE, if it is the one that is waiting for its answer. */
  public void cancelReinvite(SipRequest reinvite) {
    if (sent != null && sent.request.equals(reinvite)) {
      cancelReinvite();
    }
  }

  /** The value of a Target-Dialog header that names this session to its peer (RFC 4538). */
  public String targetDialog() {
    return dialog.targetDialog();
  }

  /**
   * Whether a Target-Dialog names this session. Implementations differ on which tag is the local
   * one.
   */
  public boolean isTarget(HeaderValue targetDialog) {
    return dialog.isTarget(targetDialog);
  }

  public void end() {
    end(SipRequest.inDialog("BYE"));
  }

  /** Ends the session in whatever way its state calls for: a refusal, CANCEL, or this BYE. */
  public void end(SipRequest bye) {
    end(bye, established ? 487 : 480);
  }

  private void end(SipRequest bye, int statusForOpenInvite) {
    if (ended) {
      return;
    }
    stop();
    if (received != null && received.awaitsAck()) {
      held.add(() -> sendBye(bye)); // RFC 3261 section 15
      return;
    }
    boolean confirmed = established;
    if (received != null) {
      confirmed &= !received.invite().request().tag("To").isEmpty();
      received.abandon(statusForOpenInvite);
    }
    if (confirmed) {
      sendBye(bye);
    } else if (sent != null) {
      lateBye = bye; // For a 2xx that crosses the CANCEL.
      sent.cancel();
    }
    dialog.close();
  }

  private void stop() {
    ended = true;
    timer.stop();
    if (liveness != null) {
      liveness.stop();
    }
    release();
  }

  private void sendBye(SipRequest bye) {
    dialog.send(bye, response -> {});
    dialog.close();
  }

  private void fail(String cause, Loss loss) {
    if (!ended) {
      end(loss.bye(), 487);
      listener.onEnded(new Ending(cause, null, loss, false));
    }
  }

  private void answerLocally(Consumer<SipResponse> responses, int status) {
    agent.loop().execute(() -> responses.accept(SipResponse.of(status)));
  }

  private void release() {
    for (int waiting = held.size(); waiting > 0 && !held.isEmpty(); waiting--) {
      held.remove().run();
    }
  }

  private SipRequest complete(SipRequest request) {
    SipRequest addressed = request.set("Contact", contact).plus("Allow", UserAgent.ALLOW);
    return established || request.is("INVITE") ? timer.offer(addressed) : addressed;
  }

  private void sendInvite(SipRequest invite, Consumer<SipResponse> responses) {
    sent =
        new OutgoingInvite(
            dialog,
            invite,
            complete(invite),
            response -> {
              sent = response.isFinal() ? null : sent;
              if (response.status() == 422 && !ended && timer.raise(response)) {
                if (!dialog.isConfirmed()) {
                  dialog.restart(invite);
                }
                sendInvite(invite, responses);
                return;
              }
              if (response.isSuccess()) {
                agreed(invite, response);
              }
              responses.accept(response);
            });
  }

  private void onInitialResponse(SipResponse response) {
    if (ended && response.isFinal()) {
      listener.onAbandoned();
    }
    if (response.isSuccess()) {
      established = true;
      if (ended) {
        sendBye(lateBye);
      } else {
        listener.onAnswered(response);
      }
    } else if (!ended && response.isFinal()) {
      stop();
      dialog.close();
      listener.onEnded(new Ending("refused with " + response, response));
    } else if (!ended) {
      listener.onProvisional(response);
    }
  }

  /** RFC 3261 12.2.1.2: 408 and 481 mean that the dialog is gone. */
  private void onResponse(
      SipRequest request, SipResponse response, Consumer<SipResponse> responses) {
    if (response.isSuccess() && request.is("UPDATE") && established) {
      dialog.refreshTarget(response);
      agreed(request, response);
    }
    // The owner learns of the loss first, so that it does not take the response for a refusal.
    if (response.status() == 408 || response.status() == 481) {
      fail(
          request.method() + " got " + response,
          response.status() == 408 ? Loss.SILENT : Loss.RESTARTED);
    }
    if (response.status() != 100) {
      responses.accept(response);
    }
  }

  private void agreed(SipRequest request, SipResponse response) {
    remember(request);
    timer.learn(response);
    if (!ended) {
      timer.onAnswer(response);
    }
  }

  private void remember(SipMessage<?> ours) {
    localSdp = ours.body().has(Sdp.TYPE) ? ours.body().only(Sdp.TYPE) : localSdp;
  }

  private void refresh() {
    SipRequest request = timer.refreshRequest(localSdp);
    request(
        request,
        response -> {
          if (response.isSuccess() && request.is("INVITE")) {
            takeAnswer(response);
          } else if (response.status() >= 300 && !ended) {
            timer.onRefused(response, glareDelay());
          }
        });
  }

  private void takeAnswer(SipMessage<?> message) {
    if (!ended && message.body().has(Sdp.TYPE)) {
      listener.onAnswer(message.body().only(Sdp.TYPE));
    }
  }

  private void take(IncomingRequest invite) {
    boolean initial = !established;
    var responder = new InviteResponder(agent.loop(), invite, this::onSilence);
    received = responder;
    timer.learn(invite.request());
    invite.respondThrough(
        response -> {
          if (response.status() < 300) {
            established |= response.isFinal();
            responder.send(accept(invite.request(), response));
            return;
          }
          responder.send(response);
          received = null;
          if (initial) {
            stop();
            dialog.close();
          } else {
            release();
          }
        });
  }

  private SipResponse accept(SipRequest request, SipResponse response) {
    // A refused request refreshes no target (RFC 6141 4.6).
    if (response.isSuccess() || response.lists("Require", "100rel")) {
      dialog.refreshTarget(request);
    }
    contact = response.header("Contact").orElse(contact);
    remember(response);
    SipResponse complete =
        response.set("Contact", contact).plus(request.headers().only("Record-Route"));
    return response.isFinal() && established && !ended
        ? timer.answer(request, complete.plus("Allow", UserAgent.ALLOW))
        : complete;
  }

  /** RFC 3261 13.3.1.4 and RFC 3262 section 3. */
  private void onSilence() {
    InviteResponder silent = requireNonNull(received);
    if (silent.awaitsPrack()) {
      end(SipRequest.inDialog("BYE"), 504);
      listener.onEnded(new Ending("no PRACK", null));
      return;
    }
    silent.stop();
    received = null;
    if (ended) {
      release();
    } else {
      fail("no ACK", Loss.SILENT);
    }
  }

  private final class Requests implements Dialog.Usage {
    /** A first INVITE that has had no response at all moves to its next hop by itself. */
    @Override
    public void onPeerLost() {
      if (!ended && (established || sent == null || sent.hasResponse())) {
        stop();
        if (received != null) {
          received.abandon(480);
        }
        Optional.ofNullable(received).ifPresent(InviteResponder::stop);
        dialog.close();
        listener.onEnded(Ending.PEER_LOST);
      }
    }

    @Override
    public void onAck(SipRequest ack) {
      if (received != null
          && received.awaitsAck()
          && ack.sequence() == received.invite().request().sequence()) {
        boolean answers = received.awaitsAnswer();
        dialog.onHeard();
        received.stop();
        received = null;
        if (answers) {
          takeAnswer(ack);
        }
        release();
      }
    }

    @Override
    public void onRequest(IncomingRequest incoming) {
      String method = incoming.request().method();
      if (method.equals("BYE")) {
        onBye(incoming);
      } else if (ended || (method.equals("PRACK") && received == null)) {
        incoming.respond(481);
      } else {
        switch (method) {
          case "PRACK" -> {
            requireNonNull(received).onPrack(incoming);
            release();
          }
          case "INVITE" -> onReinvite(incoming);
          case "UPDATE" -> onUpdate(incoming);
          case "INFO" -> listener.onRequest(incoming);
          default -> incoming.respond(405);
        }
      }
    }

    private void onBye(IncomingRequest bye) {
      boolean wasEnded = ended;
      if (wasEnded) {
        held.clear();
      }
      stop();
      dialog.close();
      InviteResponder open = received;
      if (open != null) {
        open.abandon(487);
        open.stop();
      }
      if (!wasEnded) {
        List<String> reasons = bye.request().headers().values("Reason");
        boolean crossed = open != null || Reason.isCrossed(reasons);
        listener.onEnded(new Ending("BYE", bye.request(), Loss.of(reasons), crossed));
      }
      bye.respond(200);
    }

    /** RFC 3261 14.2. A new INVITE shows that our last 2xx arrived, even if its ACK did not. */
    private void onReinvite(IncomingRequest invite) {
      if (sent != null || offering > 0) {
        invite.respond(491);
      } else if (owesAnswer() || (received != null && !received.awaitsAck())) {
        InviteResponder.retryLater(invite);
      } else if (SessionTimer.admits(invite)) {
        Dialog.validateTarget(invite.request());
        if (received != null) {
          received.stop();
        }
        take(invite);
        release();
        invite.onCancel(() -> invite.respond(487));
        if (invite.request().body().isEmpty()) {
          invite.respond(SipResponse.of(200).withBody(localSdp));
        } else {
          listener.onRequest(invite);
        }
      }
    }

    private boolean owesAnswer() {
      return offered != null && !offered.isAnswered();
    }

    /** RFC 3311 5.2: an offer must wait for the answer to the one before. */
    private void onUpdate(IncomingRequest update) {
      SipRequest request = update.request();
      boolean offer = request.body().has(Sdp.TYPE);
      if (offer && (offering > 0 || (sent != null && !sent.hasReliableResponse()))) {
        update.respond(491);
      } else if (offer
          && (owesAnswer()
              || (received != null
                  && (!received.invite().isAnswered() || received.awaitsAnswer())))) {
        InviteResponder.retryLater(update);
      } else if (SessionTimer.admits(update)) {
        offered = offer ? update : offered;
        Dialog.validateTarget(request);
        update.respondThrough(
            response ->
                update.transmit(
                    response.isSuccess() && !contact.isEmpty()
                        ? accept(request, response)
                        : response));
        if (request.body().isEmpty()) {
          update.respond(200);
        } else {
          listener.onRequest(update);
        }
      }
    }
  }
}
