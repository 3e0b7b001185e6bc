package org.mcvideo.server.trace;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.util.Arrays;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Overwrites tokens, credentials and key messages in SIP, and keeps its length. */
final class Secrets {
  private static final List<Pattern> SECRETS =
      Stream.of(
              "(?im)^(?:proxy-)?authorization[ \\t]*+:[ \\t]*+([^\\r"
                  + "\\n"
                  + "]*+(?:\\r"
                  + "?\\n"
                  + "[ \\t][^\\r"
                  + "\\n"
                  + "]*+){0,16})",
              "(?s)<(?:[\\w.-]++:)?(mcvideo-access-token|MKFC-GKTPs)[^>]*+>(?<secret>.*?)(?:</(?:[\\w.-]++:)?\\1|\\z)",
              "(?s)mcvideo-access-token(%.*?)(?:mcvideo-access-token|\\z)",
              "(eyJ[\\w.-]{16,}+)",
              // Nothing can be found in a compressed body.
              "(?ims)^(?:content-encoding|e)[ \\t]*+:(?![ \\t]*+identity).*?\\n\\r?\\n(.*)",
              "(?i)a=(?:key-mgmt|crypto):([^\\r\\n]*+)",
              "(?is)application/mikey.*?\\r?\\n\\r?\\n(.*?)(?:\\r?\\n--|\\z)")
          .map(Pattern::compile)
          .toList();

  private Secrets() {}

  static byte[] mask(byte[] message) {
    byte[] masked = message.clone();
    String text = new String(message, ISO_8859_1);
    for (Pattern pattern : SECRETS) {
      for (Matcher found = pattern.matcher(text); found.find(); ) {
        Arrays.fill(
            masked, found.start(found.groupCount()), found.end(found.groupCount()), (byte) 'x');
      }
    }
    // XML in UTF-16 would slip past the patterns.
    int nul = new String(masked, ISO_8859_1).indexOf(0);
    if (nul >= 0) {
      Arrays.fill(masked, nul, masked.length, (byte) 'x');
    }
    return masked;
  }
}
