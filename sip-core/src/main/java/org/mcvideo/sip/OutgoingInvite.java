package org.mcvideo.sip;

import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.transport.Carrier;

/** An INVITE that we sent. It acknowledges reliable 1xx (RFC 3262) and the 2xx. */
final class OutgoingInvite {
  private static final int MAX_FORKS = 16;

  /** As its owner gave it. */
  final SipRequest request;

  private final Dialog dialog;
  private final Consumer<SipResponse> responses;
  private final boolean initial;
  private final Carrier.ClientTransaction transaction;
  private final long sequence;

  /** The last RSeq of each fork, by its To tag. */
  private final Map<String, Long> lastReliable = new HashMap<>(0);

  private boolean heard;

  OutgoingInvite(
      Dialog dialog, SipRequest request, SipRequest complete, Consumer<SipResponse> responses) {
    this.dialog = dialog;
    this.request = request;
    this.responses = responses;
    initial = !dialog.isConfirmed();
    transaction = dialog.send(complete, this::receive);
    sequence = dialog.lastSequence();
  }

  void cancel() {
    transaction.cancel();
  }

  boolean hasResponse() {
    return heard;
  }

  boolean hasReliableResponse() {
    return !lastReliable.isEmpty();
  }

  private void receive(SipResponse response) {
    heard = true;
    if (response.status() == 100) {
      return;
    }
    if (!response.isFinal() && initial) {
      dialog.learnTarget(response);
    }
    if (response.isSuccess()) {
      learnFarEnd(response);
      dialog.acknowledge(sequence);
    }
    if (response.isFinal() || !response.lists("Require", "100rel") || acknowledge(response)) {
      responses.accept(response);
    }
  }

  private void learnFarEnd(SipResponse response) {
    if (initial) {
      dialog.establish(response);
    } else {
      dialog.refreshTarget(response);
    }
  }

  /** Sends PRACK; false for a retransmission. */
  private boolean acknowledge(SipResponse reliable) {
    long number = InviteResponder.sequenceOf(reliable);
    String fork = reliable.tag("To");
    if (number <= lastReliable.getOrDefault(fork, 0L) || lastReliable.size() > MAX_FORKS) {
      return false;
    }
    lastReliable.put(fork, number);
    learnFarEnd(reliable);
    dialog.send(
        SipRequest.inDialog("PRACK").plus("RAck", number + " " + sequence + " INVITE"),
        response -> {});
    return true;
  }
}
