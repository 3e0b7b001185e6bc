package org.mcvideo.sip;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.transport.Carrier;
import org.mcvideo.sip.transport.Flow;

/** A request that awaits its answer. Responses after the final one are ignored. */
public final class IncomingRequest {
  private final Carrier.ServerTransaction transaction;
  private final boolean trusted;
  private final String toTag;
  private Consumer<SipResponse> responder = this::transmit;
  private BodyProtection protection = BodyProtection.NONE;
  private @Nullable SipRequest opened;
  private boolean answered;
  private boolean finalSent;
  private Runnable afterAnswer = () -> {};
  private Runnable onAbort = () -> {};
  private Optional<Speakers> speakers = Optional.empty();

  IncomingRequest(Carrier.ServerTransaction transaction, boolean trusted) {
    this.transaction = transaction;
    this.trusted = trusted;
    toTag = transaction.toTag();
  }

  public SipRequest request() {
    return opened == null ? transaction.request() : opened;
  }

  /**
   * Opens the request's body, and has responses and any dialog protected. Throws {@link
   * UnreadableBodyException}.
   */
  public void open(BodyProtection bodies) {
    SipRequest received = transaction.request();
    opened = received.withBody(bodies.open(received.body()));
    protection = bodies;
  }

  /** Puts the request right, once it is open, so that nothing passes on what it must not say. */
  public void amend(UnaryOperator<SipRequest> change) {
    opened = change.apply(request());
  }

  /** For when the body is open and only then shows who sent it. */
  public void answerUnder(BodyProtection bodies) {
    protection = bodies;
  }

  public BodyProtection protection() {
    return protection;
  }

  /** Says who may send in the dialog that this request makes. */
  public void confineTo(Speakers only) {
    speakers = Optional.of(only);
  }

  Optional<Speakers> speakers() {
    return speakers;
  }

  public Flow flow() {
    return transaction.flow();
  }

  /** Whether it came from a listed peer, or from this process. */
  public boolean isTrusted() {
    return trusted;
  }

  /** The identities in P-Asserted-Identity; none unless the sender is trusted (RFC 3325). */
  public List<String> assertedIdentities() {
    List<String> asserted = assertedUris();
    asserted.replaceAll(SipUri::identity);
    return asserted;
  }

  /** The same as written. The header has no parameters, so any that follow belong to the URI. */
  public List<String> assertedUris() {
    List<String> asserted =
        trusted ? request().headers().values("P-Asserted-Identity") : new ArrayList<>();
    asserted.replaceAll(HeaderValue::assertedUri);
    return asserted;
  }

  public boolean isAnswered() {
    return answered;
  }

  public void respond(int status) {
    respond(SipResponse.of(status));
  }

  /** Answers with a status and a Warning that names the cause. */
  public void respond(int status, String cause) {
    respond(SipResponse.of(status).warning(flow().sentBy(), cause));
  }

  public void respond(SipResponse response) {
    if (answered) {
      return;
    }
    answered = response.isFinal();
    try {
      responder.accept(
          response.status() == 405 ? response.set("Allow", UserAgent.ALLOW) : response);
    } catch (RuntimeException | StackOverflowError e) {
      if (answered && !finalSent) {
        transaction.respond(SipResponse.of(500).to(request().headers(), toTag));
      }
      throw e;
    } finally {
      if (answered) {
        afterAnswer.run();
      }
    }
  }

  /** Sets what happens once the request has its final response. */
  public void afterAnswer(Runnable action) {
    afterAnswer = action;
  }

  /** Refuses a request whose handler has failed, and has what was made for it undone. */
  void abort(SipResponse refusal) {
    if (!answered) {
      respond(refusal);
      onAbort.run();
    }
  }

  void onAbort(Runnable action) {
    onAbort = action;
  }

  /** Lets a dialog complete, time and repeat the responses. */
  void respondThrough(Consumer<SipResponse> dialogResponder) {
    responder = dialogResponder;
  }

  void transmit(SipResponse response) {
    transaction.respond(
        response.withBody(protection.seal(response.body())).to(request().headers(), toTag));
    finalSent |= response.isFinal();
  }

  /** Replaces what a CANCEL does, which at first is to answer 487. */
  public void onCancel(Runnable action) {
    transaction.onCancel(action);
  }

  String toTag() {
    return toTag;
  }
}
