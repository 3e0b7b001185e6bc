package org.mcvideo.sip.transport;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Timer;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;

/** One request on its way out: the choice of transport, and the rules for cancelling it. */
final class OutgoingRequest implements Carrier.ClientTransaction {
  /** RFC 3261 18.1.1. */
  private static final int LARGEST_FOR_UDP = 1300;

  /**
   * How long a ringing INVITE may go without news (timer C), and a cancelled one (RFC 3261 9.1).
   */
  private static final Duration RINGING_LIMIT = Duration.ofSeconds(185);

  private static final Duration CANCEL_LIMIT = Duration.ofSeconds(32);

  private final WireCarrier carrier;
  private final SipRequest request;
  private final Consumer<SipResponse> responses;
  private final Timer limit;
  private Flow flow;
  private Flow spare;
  private String branch = WireCarrier.newBranch();
  private @Nullable JainClientTransaction transaction;
  private @Nullable Flow fallback;
  private boolean proceeding;
  private boolean cancelled;
  private boolean finished;

  OutgoingRequest(
      WireCarrier carrier,
      Loop loop,
      SipRequest request,
      Flow flow,
      Flow spare,
      Consumer<SipResponse> responses) {
    this.spare = spare;
    this.carrier = carrier;
    this.request = request;
    this.flow = flow;
    this.responses = responses;
    limit = loop.timer(this::expire);
  }

  /**
   * A large request to a proxy tries TCP first. One to a directly attached client stays on its
   * flow, since a NAT would let no new connection through.
   */
  void start() {
    if (flow.transport() == Flow.Transport.UDP
        && request.header("Route").isPresent()
        && WireCarrier.withVia(request, flow, branch).encode().length > LARGEST_FOR_UDP) {
      fallback = flow;
      flow = new Flow(Flow.Transport.TCP, flow.local(), flow.remote());
      spare = flow;
    }
    transaction = carrier.transact(request, flow, spare, branch, this::onResponse);
  }

  private void onResponse(SipResponse response) {
    if (fallback != null && response.equals(SipResponse.of(503))) {
      flow = fallback;
      fallback = null;
      branch = WireCarrier.newBranch();
      transaction = carrier.transact(request, flow, flow, branch, this::onResponse);
      return;
    }
    if (response.status() == 503 && response.header("CSeq").isEmpty() && !request.is("OPTIONS")) {
      carrier.onUnsendable(request, flow);
    }
    finished = response.isFinal();
    if (finished) {
      limit.stop();
    } else if (request.is("INVITE")) {
      if (!cancelled) {
        limit.start(RINGING_LIMIT);
      } else if (!proceeding) {
        sendCancel();
      }
      proceeding = true;
    }
    responses.accept(response);
  }

  @Override
  public void cancel() {
    if (!cancelled && !finished) {
      cancelled = true;
      if (proceeding) {
        sendCancel();
      }
    }
  }

  private void sendCancel() {
    Headers headers =
        request
            .headers()
            .only("Route", "Max-Forwards", "From", "To", "Call-ID")
            .plus("CSeq", request.sequence() + " CANCEL");
    carrier.transact(
        new SipRequest("CANCEL", request.uri(), headers, Body.EMPTY),
        flow,
        spare,
        branch,
        response -> {});
    limit.start(CANCEL_LIMIT);
  }

  private void expire() {
    if (cancelled) {
      requireNonNull(transaction).fail(408);
    } else {
      cancel();
    }
  }
}
