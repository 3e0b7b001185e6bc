package org.mcvideo.sip.transport;

import java.util.function.Consumer;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;

/** The transaction layer. Functions cannot tell real SIP from a hand-off inside the process. */
public interface Carrier {
  /**
   * Starts a client transaction. Responses arrive later, never during this call. A time-out shows
   * as 408 and a transport failure as 503 (RFC 3261 8.1.3.1).
   */
  ClientTransaction send(SipRequest request, Flow flow, Consumer<SipResponse> responses);

  /** The same, with the flow on which to connect if that of {@code flow} closes unanswered. */
  default ClientTransaction send(
      SipRequest request, Flow flow, Flow spare, Consumer<SipResponse> responses) {
    return send(request, flow, responses);
  }

  /** Sends the ACK of a 2xx, which has no transaction. Running the result sends it again. */
  Runnable acknowledge(SipRequest ack, Flow flow);

  /** A request that we sent. */
  interface ClientTransaction {
    /** Cancels an INVITE as soon as that is allowed. A final response still follows. */
    void cancel();
  }

  /** A request that we received. */
  interface ServerTransaction {
    SipRequest request();

    Flow flow();

    /** The To tag of its responses. */
    default String toTag() {
      return Syntax.randomToken();
    }

    /** Sends a complete response. A 2xx to an INVITE may be given again, to retransmit it. */
    void respond(SipResponse response);

    /** What to do when a CANCEL arrives before the final response. */
    void onCancel(Runnable action);
  }

  /** The layer above. */
  interface Receiver {
    void onRequest(ServerTransaction transaction);

    void onAck(SipRequest ack, Flow flow);

    /** A 2xx to an INVITE whose transaction has already seen one. */
    void onRepeatedAnswer(SipResponse response);

    default void onRepeatedAnswer(SipResponse response, Flow flow) {
      onRepeatedAnswer(response);
    }

    boolean isTrusted(Flow flow);

    /** Whether a client depends on this connection to be reached. */
    boolean isInUse(Flow flow);

    boolean hasDialog(String localTag);

    int dialogs();

    boolean mayBeUrgent(byte[] request);

    /** Whether a request, which cannot be answered through this handle, must not wait its turn. */
    boolean isUrgent(ServerTransaction request);
  }
}
