package org.mcvideo.test.simulation;

import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;

/** What a device has been told of its group, read from its SIP alone, in the order of arrival. */
final class Knowledge {
  Urgency level = Urgency.NORMAL;
  final Set<String> alerts = new TreeSet<>();

  /** Users whose emergency it has heard of. */
  final Set<String> raisers = new TreeSet<>();

  private final Map<String, SipRequest> unanswered = new HashMap<>();

  /** A request counts once the device has taken it. */
  void onMessage(boolean sent, SipMessage<?> message) {
    String transaction = message.callId() + message.required("CSeq");
    if (message instanceof SipRequest request) {
      if (!sent && !request.is("ACK") && !request.is("BYE") && request.body().has(Bodies.INFO)) {
        unanswered.put(transaction, request);
      }
    } else if (message instanceof SipResponse response && response.isFinal()) {
      if (!sent) {
        learn(response);
      } else if (unanswered.containsKey(transaction) && response.isSuccess()) {
        learn(unanswered.remove(transaction));
      }
    }
  }

  /** A state stands until a message says that it has ended. */
  void learn(SipMessage<?> message) {
    McvideoInfo info = Bodies.info(message);
    String user = info.get(Param.CALLING_USER_ID).orElse("");
    if (info.isTrue(Param.EMERGENCY_IND)) {
      level = Urgency.EMERGENCY;
      raisers.add(user);
    } else if (info.isTrue(Param.IMMINENTPERIL_IND)) {
      level = Urgency.IMMINENT_PERIL;
    } else if (info.isFalse(
        level == Urgency.EMERGENCY ? Param.EMERGENCY_IND : Param.IMMINENTPERIL_IND)) {
      level = Urgency.NORMAL;
    }
    if (info.isTrue(Param.ALERT_IND)) {
      alerts.add(user);
    } else if (info.isFalse(Param.ALERT_IND) && !info.isTrue(Param.EMERGENCY_IND)) {
      alerts.remove(info.get(Param.ORIGINATED_BY).orElse(user));
    }
    alerts.remove("");
  }
}
